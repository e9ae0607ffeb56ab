"""The one exception for bad input, and the checks that raise it."""

import os
from collections.abc import Collection


class InputError(ValueError):
    """Data or a parameter cannot be used. The message is one line and names the cause."""


def require(condition: object, message: str) -> None:
    """Raise InputError(message) unless the condition holds."""
    if not condition:
        raise InputError(message)


def require_choice(key: str, value: str, choices: Collection[str]) -> None:
    require(value in choices, f"{key}={value}: choose {' or '.join(choices)}")


def require_positive(**values: float | None) -> None:
    """Refuse any value that is given and is not above zero."""
    for key, value in values.items():
        require(value is None or value > 0, f"{key}= must be above 0")


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse at once a job that needs more bytes than the machine has."""
    have = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    require(size <= have, f"{what} needs {size / 1e9:.3g} GB of memory, of {have / 1e9:.3g} here: {remedy}")
