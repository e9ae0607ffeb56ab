"""Files that take their name only once they are whole."""

import contextlib
import os
import secrets
from collections.abc import Iterator

from subbasalt.core.errors import require
from subbasalt.rsf.session import current


class Pending:
    """Write to .path, then commit or discard. Until the commit an older file of that name is untouched."""

    def __init__(self, name: str) -> None:
        require(not current.is_input(name), f"{name} is an input, and is not overwritten: name another output")
        require(not os.path.isdir(name), f"cannot write {name}: it is a folder")
        self.name = self.path = name
        if not os.path.exists(name) or os.path.isfile(name):  # devices and pipes are written in place
            self.name = os.path.realpath(name)
            folder, base = os.path.split(self.name)
            self.path = os.path.join(folder, f".{base[:200]}.{secrets.token_hex(3)}.part")
            try:
                os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0o666))
            except OSError as error:
                raise OSError(error.errno, error.strerror, name) from None

    def commit(self) -> None:
        if self.path != self.name:
            os.replace(self.path, self.name)

    def discard(self) -> None:
        if self.path != self.name:
            with contextlib.suppress(OSError):
                os.unlink(self.path)


@contextlib.contextmanager
def whole_file(name: str) -> Iterator[str]:
    """A path to write to, which becomes name if the block ends well."""
    pending = Pending(name)
    try:
        yield pending.path
        pending.commit()
    finally:
        pending.discard()
