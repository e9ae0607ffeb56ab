"""Output files that get their name only when they are complete."""

import contextlib
import os
import secrets
import shutil
import weakref
from collections.abc import Iterator
from pathlib import Path

from subbasalt.core.errors import require, writing
from subbasalt.rsf.session import current

_OPEN_BY_NAME: "weakref.WeakValueDictionary[str, Pending]" = weakref.WeakValueDictionary()
_DESCRIPTORS = "/proc/self/fd"


class Pending:
    """Write to .path, then commit or discard. Until the commit an older file of that name is untouched.

    Where the file system allows it, the file has no name until then, so that not even a kill leaves a part behind.
    """

    def __init__(self, name: str) -> None:
        self.name = self.path = self._given = name
        self._unnamed: int | None = None
        self._refuse_input()
        require(not os.path.isdir(name), f"cannot write {name}: it is a folder")
        if os.path.exists(name) and not os.path.isfile(name):  # devices and pipes are written in place
            return
        self.name = os.path.realpath(name)
        require(not is_standard_output(name), f"{name} is also standard output: name another file")
        require(self.name not in _OPEN_BY_NAME, f"{name} is named for two outputs")
        folder, base = os.path.split(self.name)
        self.path = self._part = os.path.join(folder, f".{base[:200]}.{secrets.token_hex(3)}.part")
        try:
            self._unnamed = _unnamed_file(folder)
            if self._unnamed is None:
                os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0o666))
            else:
                self.path = f"{_DESCRIPTORS}/{self._unnamed}"
        except OSError as error:
            raise OSError(error.errno, error.strerror, name) from None
        _OPEN_BY_NAME[self.name] = self

    def commit(self) -> None:
        """Give the file its name, in place of any older one."""
        if _OPEN_BY_NAME.get(self.name) is not self:
            return
        self._refuse_input()  # again, since one may have been opened meanwhile
        if self._unnamed is not None:
            _link(self._unnamed, self._part)
        with contextlib.suppress(OSError):
            shutil.copymode(self.name, self._part)
        os.replace(self._part, self.name)
        self.discard()

    def discard(self) -> None:
        """Remove what was written, unless it is committed."""
        if _OPEN_BY_NAME.get(self.name) is self:
            del _OPEN_BY_NAME[self.name]
            if self._unnamed is not None:
                os.close(self._unnamed)
            with contextlib.suppress(OSError):
                os.unlink(self._part)

    def _refuse_input(self) -> None:
        message = f"{self._given} is an input, and is not overwritten: name another output"
        require(not current.is_input(self.name), message)


def is_standard_output(name: str) -> bool:
    """Whether the shell has opened that regular file as standard output, other than through /dev."""
    try:
        return os.path.isfile(name) and not name.startswith("/dev/") and os.path.samestat(os.stat(name), os.fstat(1))
    except OSError:
        return False


def _unnamed_file(folder: str) -> int | None:
    """The descriptor of a new file without a name in that folder; None if the system has no such files."""
    try:
        return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666) if os.path.isdir(_DESCRIPTORS) else None
    except (OSError, AttributeError):
        return None


def _link(descriptor: int, name: str) -> None:
    folder = os.open(_DESCRIPTORS, os.O_RDONLY)
    try:
        os.link(str(descriptor), name, src_dir_fd=folder)
    except PermissionError:  # where links are forbidden
        shutil.copyfile(f"{_DESCRIPTORS}/{descriptor}", name)
    finally:
        os.close(folder)


@contextlib.contextmanager
def whole_file(name: str) -> Iterator[str]:
    """A path to write to, which becomes the named file if the block succeeds."""
    pending = Pending(name)
    try:
        with writing(name):
            yield pending.path
        pending.commit()
    finally:
        pending.discard()


def write_text(path: Path, text: str) -> None:
    """Replace a text file, once the new one is complete."""
    with whole_file(str(path)) as name:
        Path(name).write_text(text, errors="replace")
