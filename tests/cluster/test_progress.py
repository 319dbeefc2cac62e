from types import SimpleNamespace

from sunspan.cluster import _progress


def test_the_time_to_go_in_a_log_leaves_out_the_time_spent_compiling(monkeypatch, capsys):
    """A made-up clock: 14 s to compile, and then 10 cases a second."""
    clock = iter([0, *range(15, 50)])
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=clock.__next__))
    with _progress.progress("cases", 100, 450, shown=True) as advance:
        for _ in range(35):
            advance(10)
    assert capsys.readouterr().err.splitlines() == [
        "110 of 450 cases.",
        "260 of 450 cases; 19 s to go.",
    ]
