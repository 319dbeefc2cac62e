"""Maps a function over items on Dask workers, with a bounded amount of work in flight."""

import asyncio
import concurrent.futures
import io
import operator
import pickle
import pkgutil
import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

import cloudpickle
import distributed
from dask.task_spec import Task

from . import _task, _version
from ._errors import ClusterError
from ._roll import Roll

_Item = TypeVar("_Item")

_PIECE_BYTES = 8_000_000  # Dask warns of a task whose arguments pass 10 MB
_TASKS_PER_THREAD = 3
_LOOK_EVERY_S = 0.5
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

    def __init__(self, roll: Roll, planned_threads: int = 1) -> None:
        self._roll, self._client = roll, roll.client
        self._planned_threads = planned_threads
        self._shared: list[distributed.Future] = []
        self._deliveries: dict[tuple[str, int], distributed.Future] = {}
        self._looked = time.monotonic()
        with self._connected():
            roll.check_versions()

    @property
    def threads(self) -> int:
        """How many items can run at once, counting workers that are still to come."""
        return max(sum(self._roll.workers.values()), self._planned_threads)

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
            self._deliver()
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
        flying: dict[concurrent.futures.Future, tuple[_Item, distributed.Future]] = {}
        landed: queue.SimpleQueue[concurrent.futures.Future] = queue.SimpleQueue()
        loop: Any = self._client.loop
        try:
            while True:
                for item in islice(items, max(_TASKS_PER_THREAD * self.threads - len(flying), 0)):
                    task = self._submit(function, item, shared)
                    # Fetched on Dask's own loop, so that a lost result never blocks this thread.
                    fetch = asyncio.run_coroutine_threadsafe(_fetch(task), loop.asyncio_loop)
                    flying[fetch] = item, task
                    fetch.add_done_callback(landed.put)
                if not flying:
                    return
                fetch = self._next(landed)
                item, task = flying.pop(fetch)
                task.release()
                yield self._finished(item, fetch, shared)
        finally:
            for fetch, (_, task) in flying.items():
                _abandon(task, fetch)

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
        for future in (*self._deliveries.values(), *self._shared):
            future.release()
        self._deliveries, self._shared = {}, []

    def _submit(
        self, function: Callable[..., Any], item: Any, shared: tuple[Shared, ...]
    ) -> distributed.Future:
        call = cloudpickle.dumps((function, item), protocol=pickle.HIGHEST_PROTOCOL)
        # By name, since a worker that cannot unpickle a task dies, and this one may lack sunspan.
        work = Task("work", pkgutil.resolve_name, f"{_task.__name__}:work")
        arguments = (work, _version.BUILD, call, *(one.future for one in shared))
        with self._connected():
            return self._client.submit(operator.call, *arguments, pure=False)

    def _next(
        self, landed: queue.SimpleQueue[concurrent.futures.Future]
    ) -> concurrent.futures.Future:
        while True:
            if time.monotonic() - self._looked >= _LOOK_EVERY_S:
                with self._connected():
                    self._roll.call()
                    self._deliver()
                self._looked = time.monotonic()
            with suppress(queue.Empty):
                return landed.get(timeout=_LOOK_EVERY_S)

    def _deliver(self) -> None:
        """Give each worker what is shared, or Dask keeps small maps on the first that has it.

        Real work is never tied to a worker: if that one died, the work could wait for ever.
        """
        known = self._deliveries
        self._deliveries = {
            (worker, index): known.get((worker, index))
            or self._client.submit(id, future, workers=[worker], priority=1, pure=False)
            for worker in self._roll.workers
            for index, future in enumerate(self._shared)
        }

    def _finished(
        self, item: _Item, fetch: concurrent.futures.Future, shared: tuple[Shared, ...]
    ) -> Finished[_Item]:
        try:
            return Finished(item, *fetch.result())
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


async def _fetch(task: distributed.Future) -> Any:
    return await task


def _abandon(task: distributed.Future, fetch: concurrent.futures.Future) -> None:
    """A fetch is never cancelled. All of a client's fetches share one call, which stays broken."""
    if task.done():
        fetch.add_done_callback(lambda _: task.release())
    else:
        task.release()


def _lost() -> ClusterError:
    return ClusterError("The connection to the Dask scheduler was lost.")
