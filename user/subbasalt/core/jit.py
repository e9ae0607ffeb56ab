"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and release the GIL so that gathers share threads.

    Numba notices edits only in the file of the kernel, so a kernel calls no kernel of another module.
    """
    return _compiled(function)


def inner(function: Function) -> Function:
    """A kernel that makes no array, and so can skip reference counts, which cost as much as a short loop."""
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: object) -> Function:
    options |= {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        return cast(Function, numba.njit(**options)(function))
