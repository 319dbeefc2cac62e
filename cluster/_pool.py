"""Maps a function over items on Dask workers, with a bounded amount of work in flight."""

import concurrent.futures
import io
import operator
import pickle
import pkgutil
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

import cloudpickle
import distributed
from dask.task_spec import Task

from . import _task, _version
from ._errors import ClusterError

_Item = TypeVar("_Item")

_PIECE_BYTES = 8_000_000  # Dask warns of a task whose arguments pass 10 MB
_TASKS_PER_THREAD = 3
_LOOK_EVERY_S = 0.5
_PATIENCE_S = 5
_KILLED = ClusterError("each worker that ran it died, perhaps for lack of memory")


@dataclass(frozen=True)
class Shared:
    """An object that the workers hold. See `Pool.share`."""

    future: distributed.Future


@dataclass(frozen=True)
class Finished(Generic[_Item]):
    """One item of a map, with the function's `value` or else its `error`."""

    item: _Item
    value: Any = None
    error: Exception | None = None

    def result(self) -> Any:
        """The value. Raises the error, if there was one."""
        if self.error is not None:
            raise self.error
        return self.value


class Pool:
    """Workers that all run the driver's version. `open_pool` makes one."""

    def __init__(
        self,
        client: distributed.Client,
        *,
        planned_threads: int = 1,
        wait_s: float | None = None,
        tend: Callable[[], None] = lambda: None,
        tell: Callable[[str], None] = lambda message: None,
    ) -> None:
        self._client = client
        self._planned_threads = planned_threads
        self._wait_s = wait_s
        self._tend = tend
        self._tell = tell
        self._shared: list[distributed.Future] = []
        self._workers: dict[str, int] = {}
        self._looked = self._manned = time.monotonic()
        self._told = False
        with self._connected():
            self._workers = self._ask(client.nthreads)
            self._check_versions()

    @property
    def threads(self) -> int:
        """How many items can run at once, counting workers that are still to come."""
        return max(sum(self._workers.values()), self._planned_threads)

    def share(self, thing: Any) -> Shared:
        """Send `thing` once, for any number of maps. All threads of a worker see one copy.

        It is the result of tasks, so the scheduler can make it again when its workers are lost.
        """
        pickled = cloudpickle.dumps(thing, protocol=pickle.HIGHEST_PROTOCOL)
        with self._connected():
            pieces = [
                self._client.submit(bytes, pickled[start : start + _PIECE_BYTES], pure=False)
                for start in range(0, len(pickled), _PIECE_BYTES)
            ]
            joined = self._client.submit(b"".join, pieces, pure=False)
            self._shared.append(self._client.submit(io.BytesIO, joined, pure=False))
        return Shared(self._shared[-1])

    def map(
        self, function: Callable[..., Any], items: Iterable[_Item], *shared: Shared
    ) -> Generator[Finished[_Item], None, None]:
        """Call `function(*shared objects, item)` for each item, and yield them as they finish.

        Items are drawn only as there is room for them. An item may run twice, if a worker is
        lost. Raises `ClusterError` when the work cannot go on.
        """
        suspects = []
        with closing(self._fly(function, iter(items), shared)) as flight:
            for finished in flight:
                if finished.error is _KILLED:
                    suspects.append(finished.item)
                else:
                    yield finished
        # Dask blames each task that was on a worker as it died. Run alone, only the guilty fail.
        for item in suspects:
            yield from self._fly(function, iter([item]), shared)

    def _fly(
        self, function: Callable[..., Any], items: Iterator[_Item], shared: tuple[Shared, ...]
    ) -> Generator[Finished[_Item], None, None]:
        flying: dict[concurrent.futures.Future, _Item] = {}
        landed: queue.SimpleQueue[concurrent.futures.Future] = queue.SimpleQueue()
        self._manned = time.monotonic()
        seats = deque(_seats(self._workers))
        try:
            while True:
                for item in islice(items, max(_TASKS_PER_THREAD * self.threads - len(flying), 0)):
                    future = self._submit(
                        function, item, shared, seats.popleft() if seats else None
                    )
                    flying[future] = item
                    future.add_done_callback(landed.put)
                if not flying:
                    return
                future = self._next(landed, seats)
                yield self._finished(flying.pop(future), future, shared)
        finally:
            for future in flying:
                future.cancel()

    def results(
        self, function: Callable[..., Any], items: Iterable[Any], *shared: Shared
    ) -> list[Any]:
        """The values of `map` in the order of the items. Raises the error of any that failed."""

        def numbered(*arguments: Any) -> Any:
            return function(*arguments[:-1], arguments[-1][1])

        values = {
            one.item[0]: one.result() for one in self.map(numbered, enumerate(items), *shared)
        }
        return [values[index] for index in range(len(values))]

    def close(self) -> None:
        """Let the workers forget what was shared."""
        while self._shared:
            self._shared.pop().release()

    def _submit(
        self, function: Callable[..., Any], item: Any, shared: tuple[Shared, ...], seat: str | None
    ) -> concurrent.futures.Future:
        call = cloudpickle.dumps((function, item), protocol=pickle.HIGHEST_PROTOCOL)
        # By name, since a worker that cannot unpickle a task dies, and this one may lack sunspan.
        work = Task("work", pkgutil.resolve_name, f"{_task.__name__}:work")
        place = {"workers": [seat], "allow_other_workers": True} if seat else {}
        with self._connected():
            executor = self._client.get_executor(pure=False, **place)
            parcels = (one.future for one in shared)
            return executor.submit(operator.call, work, _version.BUILD, call, *parcels)

    def _next(
        self, landed: queue.SimpleQueue[concurrent.futures.Future], seats: deque[str]
    ) -> concurrent.futures.Future:
        while True:
            if time.monotonic() - self._looked >= _LOOK_EVERY_S:
                seats.extend(_seats(self._look_for_workers()))
            try:
                return landed.get(timeout=_LOOK_EVERY_S)
            except queue.Empty:
                continue

    def _finished(
        self, item: _Item, future: concurrent.futures.Future, shared: tuple[Shared, ...]
    ) -> Finished[_Item]:
        try:
            return Finished(item, *future.result())
        except distributed.KilledWorker as error:
            if any(one.future.status == "error" for one in shared):
                raise ClusterError("The workers keep dying as they receive the inputs.") from error
            return Finished(item, error=_KILLED)
        except ClusterError as error:
            raise ClusterError(str(error)) from None
        except (concurrent.futures.CancelledError, OSError) as error:
            raise _lost() from error
        except Exception as error:
            raise ClusterError(
                f"The cluster could not run a task: {type(error).__name__}: {error}\n"
                f"Each worker needs sunspan {_version.RELEASE}."
            ) from error

    def _look_for_workers(self) -> dict[str, int]:
        """Count the workers again, and return those that are new."""
        self._tend()
        known = self._workers
        with self._connected():
            self._workers = self._ask(self._client.nthreads)
        self._looked = time.monotonic()
        if self._workers:
            self._manned, self._told = self._looked, False
        elif self._wait_s is not None and self._looked - self._manned > self._wait_s:
            raise ClusterError(
                f"The cluster has had no worker for {self._wait_s:g} s. "
                "Start some, or raise wait_s in [cluster]."
            )
        elif self._looked - self._manned > _PATIENCE_S and not self._told:
            self._tell("Waiting for workers.")
            self._told = True
        return {worker: count for worker, count in self._workers.items() if worker not in known}

    def _check_versions(self) -> None:
        """Asks through the standard library, since a worker may have any sunspan, or none."""
        answers = self._ask(
            self._client.run, pkgutil.resolve_name, f"{_version.__name__}:BUILD", on_error="return"
        )
        refusals = [
            _version.refusal(worker, it if isinstance(it, str) else None, _version.BUILD)
            for worker, it in answers.items()
            if it != _version.BUILD and not isinstance(it, OSError)  # that one has just left
        ]
        if refusals:
            raise ClusterError("\n".join(refusals[:10]))

    @staticmethod
    def _ask(method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        return method(*arguments, **options)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise _lost()
        try:
            yield
        except (OSError, concurrent.futures.CancelledError) as error:
            raise _lost() from error
        except Exception as error:
            if self._client.status != "running":
                raise _lost() from error
            raise


def _seats(workers: dict[str, int]) -> Iterator[str]:
    """A worker's address for each of its threads, in turn.

    Dask keeps a task with the workers that hold its shared object. A first task for each thread
    spreads that object at once, where stealing would take seconds.
    """
    for thread in range(max(workers.values(), default=0)):
        yield from (worker for worker, threads in workers.items() if thread < threads)


def _lost() -> ClusterError:
    return ClusterError("The connection to the Dask scheduler was lost.")
