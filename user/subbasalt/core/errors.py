"""The one exception for bad input, and the checks that raise it."""

import contextlib
from collections.abc import Collection, Iterator


class InputError(ValueError):
    """Data or a parameter cannot be used. The message is one line and names the cause."""


def require(condition: object, message: str) -> None:
    """Raise InputError with a one-line message that names the cause, unless a condition holds."""
    if not condition:
        raise InputError(message)


def require_choice(key: str, value: str, choices: Collection[str]) -> None:
    """Raise InputError unless the value of a key is one of the choices."""
    require(value in choices, f"{key}={value}: choose {' or '.join(choices)}")


def require_positive(**values: float | None) -> None:
    """Raise InputError for any key whose value is not None and not above zero."""
    for key, value in values.items():
        require(value is None or value > 0, f"{key}= must be above 0")


@contextlib.contextmanager
def about(subject: str) -> Iterator[None]:
    """Begin the message of any InputError in the block with the key or file that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


@contextlib.contextmanager
def writing(place: str) -> Iterator[None]:
    """Name the place in an OSError of the block, since that of a full disk names none."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or place
        raise
