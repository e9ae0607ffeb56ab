import re
import threading
import time

import pytest

from subbasalt.runtime.stream import counted, progress, stream


def test_order_is_kept_and_little_is_read_ahead(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    taken = []
    for done, result in enumerate(stream(lambda i: i * i, (taken.append(i) or i for i in range(50)))):
        assert result == done**2
        assert len(taken) <= done + 4
    assert done == 49


def test_items_run_at_the_same_time(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(stream(lambda _: meeting.wait(), range(2))) == [0, 1]


def test_an_error_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    with pytest.raises(ZeroDivisionError):
        list(stream(lambda i: 1 / i, [1, 0, 2]))


@pytest.mark.parametrize("wanted", ["", "1"])
def test_a_bar_names_its_pass_and_the_time_left(monkeypatch, capsys, wanted):
    def slowly(items):
        for item in items:
            time.sleep(0.3 * bool(wanted))
            yield item

    monkeypatch.setenv("SUBBASALT_PROGRESS", wanted)
    assert list(progress(slowly("abc"), 3, step="migrating")) == ["a", "b", "c"]
    assert list(counted(slowly(["ab", "cd"]), 4, "trace")) == ["ab", "cd"]
    shown = re.findall(r"(migrating)?: +\d+%.*?(\d/\d) \[00:0\d<00:0\d", capsys.readouterr().err)
    assert {("migrating", "3/3"), ("", "4/4")} <= set(shown) if wanted else not shown
