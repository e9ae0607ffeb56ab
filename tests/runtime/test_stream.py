import threading

import pytest

from subbasalt.runtime.stream import stream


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
