"""Progress on standard error: a bar in a terminal, and now and then a line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FIRST_LINE_S = 10
_LONGEST_GAP_S = 600


def duration(seconds: float) -> str:
    for unit, length, up_to in (("s", 1, 100), ("min", 60, 100), ("h", 3600, 48)):
        if seconds < length * up_to:
            return f"{seconds / length:.{1 if seconds < 10 * length else 0}f} {unit}"
    return f"{seconds / 86_400:,.1f} days"


@contextmanager
def progress(what: str, done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Gives the function to call with each further number of `what` that are done."""
    if not shown:
        yield lambda count: None
    elif sys.stderr.isatty():
        with _bar(what, done, total) as advance:
            yield advance
    else:
        yield _Lines(what, done, total).advance


@contextmanager
def _bar(what: str, done: int, total: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeRemainingColumn

    columns = (
        SpinnerColumn(),
        BarColumn(bar_width=30),
        "{task.completed:,} of {task.total:,} {task.description}",
        TimeRemainingColumn(),
    )
    with Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=300,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(what, total=total, completed=done)
        yield lambda count: bar.advance(task, count)


class _Lines:
    """The time to go is by the pace since the last line, for the start is spent compiling."""

    def __init__(self, what: str, done: int, total: int) -> None:
        self._what, self._done, self._total = what, done, total
        self._started = time.monotonic()
        self._due_s = float(_FIRST_LINE_S)
        self._last: tuple[float, int] | None = None

    def advance(self, count: int) -> None:
        self._done += count
        elapsed_s = time.monotonic() - self._started
        if elapsed_s < self._due_s or not count or self._done >= self._total:
            return
        line = f"{self._done:,} of {self._total:,} {self._what}"
        if self._last:
            each_s = (elapsed_s - self._last[0]) / (self._done - self._last[1])
            line += f"; {duration(each_s * (self._total - self._done))} to go"
        print(f"{line}.", file=sys.stderr, flush=True)
        self._last = elapsed_s, self._done
        self._due_s = elapsed_s + min(elapsed_s, _LONGEST_GAP_S)
