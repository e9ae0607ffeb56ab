"""The subbasalt command."""

import argparse
import os
import signal
import sys
from pathlib import Path

from subbasalt.command import line, register
from subbasalt.core.errors import InputError, require


def main() -> None:
    """Run subbasalt line, register or unregister, as the command line says."""
    parser = argparse.ArgumentParser("subbasalt", description="Seismic imaging beneath basalt and salt.")
    actions = parser.add_subparsers(dest="action", required=True)
    job = actions.add_parser(
        "line",
        help="from SEG-Y to a velocity model, a depth image and a report",
        usage="subbasalt line FILE.sgy [FOLDER] [key=value ...]",
        description=line.FLOW.read_text().split('"""')[1] if line.FLOW.exists() else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    job.add_argument("file", metavar="FILE.sgy", help="the traces of one streamer or ocean-bottom line")
    job.add_argument(
        "words", nargs="*", metavar="FOLDER", help="folder for the results (default: named after the file)"
    )
    for name, text in (("register", "add the programs to an installed Madagascar"), ("unregister", "remove them")):
        action = actions.add_parser(name, help=text)
        action.add_argument("rsfroot", nargs="?", default=os.environ.get("RSFROOT"), help="default: $RSFROOT")
    arguments = parser.parse_args()
    try:
        if arguments.action == "line":
            sys.exit(line.run(arguments.file, arguments.words))
        require(arguments.rsfroot, "set RSFROOT, or give the folder of Madagascar")
        if arguments.action == "register":
            register.register(Path(arguments.rsfroot))
        else:
            register.unregister(Path(arguments.rsfroot))
    except (InputError, OSError) as error:
        sys.exit(f"subbasalt: {error}")
    except KeyboardInterrupt:
        print("subbasalt: interrupted; the same command resumes from the last finished step", file=sys.stderr)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
