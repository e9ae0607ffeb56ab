"""How kernels are compiled."""

import os
import sys
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and release the GIL so that gathers share threads.

    Numba notices edits only in the file of the kernel, so a kernel calls no kernel of another module.
    """
    return _compiled(function)


def inner(function: Function) -> Function:
    """A kernel that is compiled into its callers, since a call costs as much as a short loop."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, **options: object) -> Function:
    options |= {"nogil": True, "fastmath": True, "error_model": "numpy"}
    for _ in range(2):
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # neither the install nor the home folder is writable
            numba.config.CACHE_DIR = _private_folder()
    return cast(Function, numba.njit(**options)(function))


def _private_folder() -> str:
    """Empty unless it is safe, since whoever can write there can run code as this user."""
    try:
        folder = os.path.join(tempfile.gettempdir(), f"subbasalt-{os.getuid()}")
        os.makedirs(folder, 0o700, exist_ok=True)
        status = os.lstat(folder)
    except OSError:
        return ""
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else ""


class _Notice(event.Listener):  # type: ignore[misc]
    """A program explains its first slow start."""

    said = False

    def on_start(self, event: object) -> None:
        name = os.path.basename(sys.argv[0]) if sys.argv else ""
        if name.startswith("sf") and not self.said:
            self.said = True
            sys.stderr.write(f"{name}: compiling, which happens once for each install\n")

    def on_end(self, event: object) -> None:
        """Numba asks for both."""


event.register("numba:compile", _Notice())
