"""Command-line parameters."""

import builtins
import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import overload

from subbasalt.core.errors import InputError, require
from subbasalt.rsf import header
from subbasalt.rsf.session import current, say


def _parse(arguments: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    keys = {}
    words = []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if not equals:
            words.append(argument)
        elif key == "par":
            keys.update(header.parse(header.decode(Path(header.unquote(value)).read_bytes())))
        else:
            keys[key] = header.unquote(value)
    return keys, words


def _number(key: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    require(math.isfinite(value), f"{key}={text} is not a number")
    return value


def _integer(key: str, value: float) -> int:
    require(value == int(value), f"{key}={value:g} is not a whole number")
    return int(value)


def _boolean(key: str, text: str) -> bool:
    if text[:1] not in tuple("yY1nN0") and text.lower() != "false":
        say(f"{key}={text} is read as no, as in Madagascar: write y or n")
    return text[:1] in tuple("yY1")


class Par:
    """The key=value arguments of a command.

    Parameters
    ----------
    argv : its words, starting with the name of the program; by default those of this process.
    """

    def __init__(self, argv: Sequence[str] | None = None) -> None:
        if argv is None:
            # Parsed once, since par= may name a pipe.
            current.arguments = current.arguments or _parse(sys.argv[1:])
            self.keys, self.words = current.arguments
        else:
            self.keys, self.words = _parse(argv[1:])

    def need(self, key: str, why: str) -> str:
        """A key that must be given.

        Parameters
        ----------
        key : its name.
        why : what it is for, for the error.

        Returns
        -------
        Its text.
        """
        if not self.keys.get(key):
            raise InputError(f"{key}= is needed: {why}")
        return self.keys[key]

    @overload
    def string(self, key: str) -> str | None: ...
    @overload
    def string(self, key: str, default: str) -> str: ...
    def string(self, key: str, default: str | None = None) -> str | None:
        """A key as text.

        Parameters
        ----------
        key, default : its name, and what stands for it if it is absent.

        Returns
        -------
        The text without quotes.
        """
        return self.keys.get(key, default)

    @overload
    def float(self, key: str) -> builtins.float | None: ...
    @overload
    def float(self, key: str, default: builtins.float) -> builtins.float: ...
    def float(self, key: str, default: builtins.float | None = None) -> builtins.float | None:
        """A key as a finite number.

        Parameters
        ----------
        key, default : its name, and what stands for it if it is absent.

        Returns
        -------
        The number.
        """
        return _number(key, self.keys[key]) if key in self.keys else default

    @overload
    def int(self, key: str) -> builtins.int | None: ...
    @overload
    def int(self, key: str, default: builtins.int) -> builtins.int: ...
    def int(self, key: str, default: builtins.int | None = None) -> builtins.int | None:
        """A key as a whole number.

        Parameters
        ----------
        key, default : its name, and what stands for it if it is absent.

        Returns
        -------
        The number.
        """
        return _integer(key, _number(key, self.keys[key])) if key in self.keys else default

    @overload
    def bool(self, key: str) -> builtins.bool | None: ...
    @overload
    def bool(self, key: str, default: builtins.bool) -> builtins.bool: ...
    def bool(self, key: str, default: builtins.bool | None = None) -> builtins.bool | None:
        """A key as yes or no.

        Parameters
        ----------
        key, default : its name, and what stands for it if it is absent.

        Returns
        -------
        True if it starts with y, Y or 1, as in Madagascar.
        """
        return _boolean(key, self.keys[key]) if key in self.keys else default

    def strings(self, key: str) -> list[str] | None:
        """A key as texts with colons between.

        Parameters
        ----------
        key : its name.

        Returns
        -------
        The list, or None if the key is absent.
        """
        return self.keys[key].split(":") if key in self.keys else None

    def floats(self, key: str, count: builtins.int | None = None) -> list[builtins.float] | None:
        """A key as numbers with commas between. 4x3 is four threes.

        Parameters
        ----------
        key : its name.
        count : the length to which the list is padded with its last value.

        Returns
        -------
        The list, or None if the key is absent.
        """
        items = self._items(key, count)
        return None if items is None else [_number(key, item) for item in items]

    def ints(self, key: str, count: builtins.int | None = None) -> list[builtins.int] | None:
        """A key as whole numbers.

        Parameters
        ----------
        key, count : as in floats.

        Returns
        -------
        The list, or None if the key is absent.
        """
        values = self.floats(key, count)
        return None if values is None else [_integer(key, value) for value in values]

    def bools(self, key: str, count: builtins.int | None = None) -> list[builtins.bool] | None:
        """A key as a list of yes or no.

        Parameters
        ----------
        key, count : as in floats.

        Returns
        -------
        The list, or None if the key is absent.
        """
        items = self._items(key, count)
        return None if items is None else [_boolean(key, item) for item in items]

    def _items(self, key: str, count: builtins.int | None) -> list[str] | None:
        if key not in self.keys:
            return None
        items: list[str] = []
        for item in self.keys[key].split(","):
            repeat = re.fullmatch(r"([1-9]\d{0,5})[x*](.+)", item)
            items += [repeat[2]] * int(repeat[1]) if repeat else [item]
        if count is None:
            return items
        require(len(items) <= count, f"{key}= takes at most {count} values")
        return items + items[-1:] * (count - len(items))
