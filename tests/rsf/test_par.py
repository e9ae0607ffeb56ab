from pathlib import Path

import pytest

from subbasalt import InputError, rsf


def par(*arguments):
    return rsf.Par(["sfany", *arguments])


def test_last_value_wins_and_quotes_go():
    given = par("n=1", "word", 'title="a b=c"', "n=2")
    assert (given.int("n"), given.string("title"), given.words) == (2, "a b=c", ["word"])
    assert (given.float("absent"), given.float("absent", 0.0)) == (None, 0.0)


@pytest.mark.parametrize(("text", "truth"), [("y", True), ("Yes", True), ("1", True), ("n", False), ("0", False)])
def test_booleans(text, truth):
    assert par(f"a={text}").bool("a") is truth


def test_true_is_false_as_in_madagascar_but_not_silently(capsys):
    assert par("a=true").bool("a") is False
    assert "write y or n" in capsys.readouterr().err


def test_lists():
    given = par("a=2x5,7,9", "b=1.5", "c=x:y", "d=y,2*n")
    assert given.ints("a") == [5, 5, 7, 9]
    assert given.floats("b", 3) == [1.5, 1.5, 1.5]
    assert given.strings("c") == ["x", "y"]
    assert given.bools("d") == [True, False, False]


def test_par_file_acts_at_its_place(sh):
    Path("p.txt").write_text('a=1 b=2\r\nc="x y"\n')
    given = par("a=0", "par=p.txt", "b=3")
    assert (given.int("a"), given.int("b"), given.string("c")) == (1, 3, "x y")


@pytest.mark.parametrize("text", ["abc", "", "nan", "1.5", "1,5"])
def test_bad_whole_numbers(text):
    with pytest.raises(InputError, match="is not a"):
        par(f"n={text}").int("n")
