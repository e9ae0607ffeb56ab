"""The one exception for bad input, and the checks that raise it."""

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
