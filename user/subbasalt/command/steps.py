"""Running SCons so that a person can follow it: a line for each step, and what the programs say under it."""

import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from subbasalt.command.programs import MAINS
from subbasalt.rsf.selfdoc import Manual


@dataclass(frozen=True)
class Outcome:
    """The exit status, the program of the last step that began, if any did, and the lines that were printed."""

    status: int
    step: str
    said: list[str]


def run_scons(folder: Path, lock: int) -> Outcome:
    """A KeyboardInterrupt comes only once the step has ended. The descriptor lock stays open as long as any runs."""
    env = os.environ | {"PYTHONUNBUFFERED": "1"} | ({"SUBBASALT_PROGRESS": "1"} if sys.stderr.isatty() else {})
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    # In a session of its own it gets each signal once, from here, and so does the step that it runs.
    scons = subprocess.Popen(
        [sys.executable, "-P", "-m", "SCons", "-Q"], cwd=folder, env=env, start_new_session=True, **pipes
    )  # type: ignore[call-overload]
    # Its input ends when this process does, even by a kill that no handler sees.
    watch = ["sh", "-c", f"exec >/dev/null 2>&1; read _; kill -s KILL -- -{scons.pid}"]
    watcher = subprocess.Popen(watch, stdin=subprocess.PIPE, start_new_session=True, pass_fds=[lock])
    stopped: list[int] = []

    def stop(number: int, _: object) -> None:
        if scons.poll() is None:
            os.killpg(scons.pid, signal.SIGKILL if len(stopped) > 1 else signal.SIGINT)
        stopped.append(number)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
    start = time.monotonic()
    step = ""
    said = []
    left = b""
    while chunk := os.read(scons.stdout.fileno(), 1 << 16):
        *pieces, left = re.split(rb"(?<=[\r\n])", left + chunk)
        for text in (piece.decode(errors="replace") for piece in pieces):
            if program := _program(text):
                minutes, seconds = divmod(round(time.monotonic() - start), 60)
                step = program
                print(f"[{minutes:2d}:{seconds:02d}] {_heading(program, text)}", flush=True)
            elif not text.rstrip().endswith("is up to date."):
                said += [text.strip()] * text.endswith("\n")
                print(text, end="", file=sys.stderr, flush=True)
    scons.wait()
    watcher.kill()
    watcher.wait()
    if scons.returncode and stopped:
        raise KeyboardInterrupt
    return Outcome(scons.returncode, step, said)


def _program(text: str) -> str | None:
    """The first sf program of a command as SCons echoes it, with its path."""
    found = None if re.match(r"\w+: |\s", text) else re.search(r"""/(sf\w+)['"]?\s""", text)
    return found[1] if found else None


def _heading(program: str, command: str) -> str:
    target = re.findall(r"(?:> | file=|--output=)(?!/dev/null)(\S+)", command)[-1:]
    summary = f": {Manual.of(MAINS[program]).summary}" if program in MAINS and program != "sfseisplot" else ""
    return " > ".join([program, *target]) + re.split(r": sf\w+ ", summary)[0]
