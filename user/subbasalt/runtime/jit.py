"""How kernels are compiled."""

import inspect
import os
import sys
import tempfile
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted, lower_builtin, type_callable

import subbasalt

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and release the GIL so that gathers share threads.

    It may call a kernel that its module imports by name from another: an edit to that file compiles it again.
    """
    return _compiled(function)


def inner(function: Function) -> Function:
    """A kernel that is compiled into its callers, since a call costs as much as a short loop."""
    return _compiled(function, forceinline=True)


def borrowed(value: Value) -> Value:
    """In a kernel, an argument whose arrays own no memory, so that their references are not counted. Never return it.

    The counts cost far more than the work where a tuple of arrays is passed down to short loops.
    """
    return value


@type_callable(borrowed)  # type: ignore[untyped-decorator]
def _borrowed_type(_: Any) -> Any:
    return lambda kind: kind


@lower_builtin(borrowed, numba.types.Any)  # type: ignore[untyped-decorator]
def _borrowed(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def disowned(kind: Any, value: Any) -> Any:
        if isinstance(kind, numba.types.Array):
            place = context.data_model_manager[kind].get_field_position("meminfo")
            return builder.insert_value(value, value.type.elements[place](None), place)
        for place, part in enumerate(kind if isinstance(kind, numba.types.BaseTuple) else ()):
            value = builder.insert_value(value, disowned(part, builder.extract_value(value, place)), place)
        return value

    return disowned(signature.args[0], values[0])


def _compiled(function: Function, **options: object) -> Function:
    options |= {"nogil": True, "fastmath": True, "error_model": "numpy"}
    # Numba watches only the file of the function itself, but names its cache after the function.
    function.__qualname__ += f"_{_imported_checksum(function):08x}"
    for _ in range(2):
        try:
            return cast(Function, _saved_if_possible(numba.njit(cache=True, **options)(function)))
        except RuntimeError:  # neither the install nor the home folder is writable
            numba.config.CACHE_DIR = _private_folder()
    return cast(Function, numba.njit(**options)(function))


def _saved_if_possible(dispatcher: Any) -> Any:
    """Let a kernel run though the disk is full: Numba keeps what it compiled, so a second call finds it."""
    if not is_jitted(dispatcher):  # compilation is turned off
        return dispatcher
    compile_and_save = dispatcher.compile

    def compile_anyhow(signature: Any) -> Any:
        try:
            return compile_and_save(signature)
        except OSError:
            return compile_and_save(signature)

    dispatcher.compile = compile_anyhow
    return dispatcher


def _imported_checksum(function: Callable[..., Any]) -> int:
    """A checksum of what a kernel takes from outside its file: the release, the runtime and other kernels."""
    kernels = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    # The name of a kernel ends in the checksum of its own imports.
    marks = [
        (_file_checksum(inspect.getfile(k)), k.__qualname__) for k in kernels if k.__module__ != function.__module__
    ]
    runtime = [_file_checksum(str(Path(__file__).with_name(name))) for name in ("jit.py", "simd.py")]
    return zlib.crc32(repr((subbasalt.__version__, runtime, sorted(marks))).encode())


@cache
def _file_checksum(name: str) -> int:
    return zlib.crc32(Path(name).read_bytes())


def _private_folder() -> str:
    """A cache folder that only this user can write, or "": whoever can write there can run code as this user."""
    try:
        folder = os.path.join(tempfile.gettempdir(), f"subbasalt-{os.getuid()}")
        os.makedirs(folder, 0o700, exist_ok=True)
        status = os.lstat(folder)
    except OSError:
        return ""
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else ""


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells the user of a program why its first start is slow."""

    said = False

    def on_start(self, event: object) -> None:
        name = os.path.basename(sys.argv[0]) if sys.argv else ""
        if name.startswith("sf") and not self.said:
            self.said = True
            sys.stderr.write(f"{name}: compiling, which happens once for each install\n")

    def on_end(self, event: object) -> None:
        """Numba asks for both."""


event.register("numba:compile", _Notice())
