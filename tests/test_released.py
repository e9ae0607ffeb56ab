"""A program written against the last release still finds its names, arguments and keys."""

import pytest

from tests.interface import RECORD, interface


def takes_every_call(new, old):
    def placed(words):
        return [word.strip("=") for word in words if word[0] != "*"]

    def needed(words):
        return {word.strip("*") for word in words if word[-1] != "="}

    kept = {word.strip("*=") for word in old} <= {word.strip("*=") for word in new}
    return kept and placed(new)[: len(placed(old))] == placed(old) and needed(new) <= needed(old)


@pytest.mark.parametrize(
    ("new", "takes"),
    [("a b= *c= *d=", True), ("a= b= c=", True), ("b= a *c=", False), ("a b *c=", False), ("a b=", False)],
)
def test_what_counts_as_a_break(new, takes):
    assert takes_every_call(new.split(), ["a", "b=", "*c="]) == takes


def test_the_released_interface_is_whole():
    now, released = interface(), [line.split() for line in RECORD.read_text().splitlines()]
    assert len(released) > 200
    assert not [name for name, *old in released if name not in now or not takes_every_call(now[name], old)]
