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


def megabytes(command):
    """The peak of the largest process, from a fresh parent, since this one has had larger children."""
    probe = (
        f"import os, resource; os.system({command!r}); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(subprocess.check_output([sys.executable, "-c", probe])) / 1e3
