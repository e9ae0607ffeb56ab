"""Entry points of the sf* commands: `launch.Mtaup` starts `Mtaup.py`."""

import gc
import importlib
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from subbasalt.rsf.program import execute
from subbasalt.runtime.memory import keep_freed_memory
from subbasalt.runtime.world import world


def __getattr__(main: str) -> Callable[[], None]:
    source = Path(__file__).parent.with_name(f"{main}.py")
    if not source.is_file():
        raise AttributeError(main)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # gathers already have a thread each
    return partial(_start, source)


def _start(source: Path) -> None:
    # The main is imported late, so that --help or a mistyped key does not wait half a second for Numba.
    execute(source, lambda: _load(source.stem)())
    if not world.comm:  # a normal shutdown of the interpreter would cost a fifth of a second
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


def _load(main: str) -> Callable[[], None]:
    """Import a main with garbage collection held back, since imports make many objects and no garbage."""
    keep_freed_memory()
    gc.set_threshold(200_000)
    function = importlib.import_module(f"subbasalt.{main}").main
    gc.freeze()
    gc.set_threshold(20_000)
    return function
