"""Running a main: its manual, the check of its keys, and cleaning up after a failure."""

import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from subbasalt.core.errors import InputError
from subbasalt.rsf import ranks
from subbasalt.rsf.par import Par
from subbasalt.rsf.selfdoc import Manual
from subbasalt.rsf.session import current, say
from subbasalt.runtime.world import Dismissed, abort, world

# Madagascar itself, and its drivers, add these to any command.
_ALWAYS_KNOWN = {"out", "--out", "datapath", "tmpdatapath", "par", "--dryrun", "--readwrite", "--pack"}
_DRIVER_KEYS = {"mod", "dat", "niter", "mod0", "mwt", "known"}


def run(main: Callable[[], None]) -> None:
    """Run a function as a Madagascar program, with a manual, a check of its keys and one-line errors.

    Parameters
    ----------
    main : takes no argument. The file that defines it is its manual.
    """
    execute(Path(main.__code__.co_filename), main)


def execute(source: Path, main: Callable[[], None]) -> None:
    """Like run, but with the manual in the file source, which need not have been imported."""
    manual = Manual.of(source)
    current.name = manual.name
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
    try:
        if _wants_manual():
            print(manual, flush=True)
            return
        _check_keys(manual)
        ranks.connect(shared="mpiexec" in manual.body)
        main()
        for output in current.outputs:
            output.close()
    except Dismissed:
        return
    except InputError as error:
        _fail(str(error))
    except BrokenPipeError:  # the next program in the pipe has ended
        _fail("", signal.SIGPIPE)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    except MemoryError as error:
        _fail(f"out of memory: {error}")
    except KeyboardInterrupt:
        _fail("interrupted", signal.SIGINT)
    except Exception:
        _abandon()
        if world.comm:  # a normal exit would wait for the other ranks
            sys.excepthook(*sys.exc_info())
            abort()
        raise


def _wants_manual() -> bool:
    """Whether the command asks for help, or has neither arguments nor input."""
    if len(sys.argv) > 1:
        return sys.argv[1] in ("-h", "--help")
    if not os.isatty(0):
        current.peeked = os.read(0, 1)
    return not current.peeked


def _check_keys(manual: Manual) -> None:
    known = [key.name for key in manual.keys] + list(ranks.KEYS)
    for key in Par().keys:
        if key not in {*known, *_ALWAYS_KNOWN, *_DRIVER_KEYS}:
            import difflib

            nearest = difflib.get_close_matches(key.lower(), known, 1, 0.4)
            hint = f"did you mean {nearest[0]}=?" if nearest else f"{manual.name} --help lists the keys"
            raise InputError(f"unknown key {key}=; {hint}")


def _abandon() -> None:
    for output in current.outputs:
        output.abandon()


def _fail(message: str, exit_signal: signal.Signals | None = None) -> NoReturn:
    _abandon()
    if world.follower:  # rank 0 has most likely met the same error, and gets time to report it for all
        time.sleep(3)
        print(f"{current.name}: rank {world.comm.rank}: {message}", file=sys.stderr, flush=True)
    elif message:
        say(message)
    if world.comm:
        abort()
    if exit_signal:  # a shell tells an interrupt from an error by how the process ended
        signal.signal(exit_signal, signal.SIG_DFL)
        signal.raise_signal(exit_signal)
    os._exit(1)  # a normal exit would wait for threads that are still at work
