"""Entry points of the sf* commands: `launch.Mtaup` starts `Mtaup.py`."""

import importlib
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from subbasalt.rsf.program import execute


def __getattr__(main: str) -> Callable[[], None]:
    source = Path(__file__).with_name(f"{main}.py")
    if not source.is_file():
        raise AttributeError(main)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # gathers already have a thread each
    # Importing late spares a manual or a mistyped key the half second that Numba takes to load.
    return partial(execute, source, lambda: importlib.import_module(f"subbasalt.{main}").main())
