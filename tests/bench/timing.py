"""Time and memory of whole processes."""

import statistics
import subprocess
import sys
import time

REPEATS = 3


def seconds(command, repeats=REPEATS):
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, shell=True, check=True, stderr=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measured(command):
    """The seconds of one run, and the MB of its largest process. A fresh parent runs it, with no earlier children."""
    probe = (
        "import resource, subprocess, time; start = time.perf_counter(); "
        f"subprocess.run({command!r}, shell=True, check=True); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3)"
    )
    return tuple(map(float, subprocess.check_output([sys.executable, "-c", probe]).split()))


def megabytes(command):
    return measured(command)[1]
