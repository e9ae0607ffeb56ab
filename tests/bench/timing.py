"""Time and memory of whole processes, and the programs that ours are measured against."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

REPEATS = 3
PEERS = os.environ.get("SUBBASALT_PEERS", sys.executable)  # a Python that has pyGIMLi, Devito and Deepwave


def seconds(command, repeats=REPEATS):
    """The median wall time."""
    times = []
    for _ in range(repeats):
        os.sync()  # or a run would pay for writing out the files of the last
        start = time.perf_counter()
        subprocess.run(command, shell=True, check=True, stderr=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def in_turn(*commands, repeats=REPEATS):
    """The median wall time of each. They take turns, so that a slow spell of the machine falls on all."""
    rounds = [[seconds(command, 1) for command in commands] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def usage(command):
    """The seconds of one run, the MB of its largest process, and its CPU seconds. A fresh parent runs it."""
    os.sync()
    probe = (
        "import resource, subprocess, time; start = time.perf_counter(); "
        f"subprocess.run({command!r}, shell=True, check=True); used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(time.perf_counter() - start, used.ru_maxrss / 1e3, used.ru_utime + used.ru_stime)"
    )
    return tuple(map(float, subprocess.check_output([sys.executable, "-c", probe]).split()))


def measured(command):
    """The seconds and the MB."""
    return usage(command)[:2]


def megabytes(command):
    return usage(command)[1]


def peer(name, *words, patience=None):
    """Run a script of tests/bench/peers. It leaves its result in peer.npz. False if its package is missing."""
    package = name.partition("_")[0]
    if subprocess.run([PEERS, "-c", f"import {package}"], capture_output=True).returncode:
        print(f"{package} is missing: install it, here or for the Python that SUBBASALT_PEERS names")
        return False
    script = Path(__file__).with_name("peers") / f"{name}.py"
    subprocess.run([PEERS, script, *map(str, words)], check=True, stdout=subprocess.DEVNULL, timeout=patience)
    return True
