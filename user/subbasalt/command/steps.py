"""Running SCons with readable progress: a line for each step, and under it what the program prints."""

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
    log: list[str]


def run_scons(folder: Path, lock: int) -> Outcome:
    """Run the flow in a folder, holding the descriptor lock open while any step runs.

    An interrupt is passed on to the step, and KeyboardInterrupt is raised once that has ended.
    """
    env = os.environ | {"PYTHONUNBUFFERED": "1"} | ({"SUBBASALT_PROGRESS": "1"} if sys.stderr.isatty() else {})
    # In a session of its own it gets each signal once, from here, and so does the step that it runs.
    scons = subprocess.Popen(
        [sys.executable, "-P", "-m", "SCons", "-Q"],
        cwd=folder,
        env=env,
        start_new_session=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert scons.stdout
    # The watcher kills SCons when its own input closes, which happens even if this process is killed outright.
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
    step, log = _relay(scons.stdout.fileno())
    scons.wait()
    watcher.kill()
    watcher.wait()
    if scons.returncode and stopped:
        raise KeyboardInterrupt
    return Outcome(scons.returncode, step, log)


def _relay(descriptor: int) -> tuple[str, list[str]]:
    """Print the output of SCons, with a heading for each command. Returns the last program and the other lines."""
    start = time.monotonic()
    step = ""
    log = []
    unfinished = b""
    while chunk := os.read(descriptor, 1 << 16):
        *pieces, unfinished = re.split(rb"(?<=[\r\n])", unfinished + chunk)
        for text in (piece.decode(errors="replace") for piece in pieces):
            if program := _program(text):
                minutes, seconds = divmod(round(time.monotonic() - start), 60)
                step = program
                print(f"[{minutes:2d}:{seconds:02d}] {_heading(program, text)}", flush=True)
            elif not text.rstrip().endswith("is up to date."):
                if text.endswith("\n"):  # progress bars end in a carriage return
                    log.append(text.strip())
                print(text, end="", file=sys.stderr, flush=True)
    return step, log


def _program(text: str) -> str | None:
    """The first sf program of a command as SCons echoes it, with its path."""
    found = None if re.match(r"\w+: |\s", text) else re.search(r"""/(sf\w+)['"]?\s""", text)
    return found[1] if found else None


def _heading(program: str, command: str) -> str:
    """A step as its program, its target and the first line of the manual."""
    target = re.findall(r"(?:> | file=|--output=)(?!/dev/null)(\S+)", command)[-1:]
    heading = " > ".join([program, *target])
    if program in MAINS and program != "sfseisplot":
        return f"{heading}: {Manual.of(MAINS[program]).summary}"
    return heading
