"""Drives a sweep: hands out blocks, and is the only writer of the cube."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import distributed
import xarray as xr

from ...cluster._connect import planned_threads
from ...cluster._errors import ClusterError
from ...cluster._pool import Pool
from ...cluster._progress import progress
from ...cluster._settings import ClusterTable
from ...results._analysis.usable import Tally
from ...results._errors import CubeError
from ...results._layout import Layout, stored_block_sizes
from ...results._lock import locked
from ...results._store import DiskStore, MemoryStore, Store, WriteError, writing
from .._file.resolve import Resolved
from .._placement import workforce
from .block import failed_block, run_block
from .labels import attributes, coordinates
from .ledger import Ledger
from .plan import Plan
from .resume import check_versions, cube_path, cube_to_resume
from .reuse import OldCube

_MOST_BYTES_IN_MEMORY = 4e9
_UNSEEN_THREADS = 16  # assumed of a scheduler whose workers may be still to come


@dataclass(frozen=True)
class Swept:
    cube: xr.Dataset
    tally: Tally
    ran: int  # cases, in this run
    reused: int


class Driver:
    """Making one checks all that can be checked without a worker, and writes nothing."""

    def __init__(
        self,
        study: Resolved,
        out: str | os.PathLike[str] | None,
        settings: ClusterTable,
        client: distributed.Client | None = None,
        *,
        reuse: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        show_progress: bool = True,
    ) -> None:
        self.study, self.settings, self.client = study, settings, client
        self.out = None if out is None else cube_path(out)
        self.plan = Plan(study)
        self._coords, self._attrs = coordinates(study), attributes(study)
        self._overwrite, self._show_progress = overwrite, show_progress
        self._stack = ExitStack()
        self._old = None
        if reuse is not None:
            if self.out and Path(reuse).expanduser().resolve() == self.out.resolve():
                raise CubeError(f"{reuse} cannot be both reused and written. Choose another --out.")
            self._old = OldCube(Path(reuse), study, self._attrs)

    def cube_to_resume(self) -> xr.Dataset | None:
        return cube_to_resume(self.out, self._attrs, self._overwrite) if self.out else None

    def layout(self, resumed: xr.Dataset | None, threads: int | None) -> Layout:
        """A cube keeps the blocks that it was begun with."""
        if resumed is not None:
            return self.plan.layout(stored_block_sizes(resumed))
        return self.plan.layout(self.plan.block_sizes(threads or _UNSEEN_THREADS))

    def sweep(self) -> Swept:
        with self._stack:
            if self.out:
                with writing(self.out):
                    self.out.resolve().parent.mkdir(parents=True, exist_ok=True)
                    self._stack.enter_context(locked(self.out))
            resumed = self.cube_to_resume()
            store = self._store(resumed)
            ledger = Ledger(store)
            with self._saying_how_to_resume(ledger):
                if self.out and resumed is not None and ledger.left:
                    ledger.note(check_versions(self.out, resumed))
                reused = self._take_over(ledger, self._old) if self._old and ledger.left else 0
                ran = self._run(ledger) if ledger.left else 0
                ledger.close()
            return Swept(store.dataset(), ledger.tally, ran, reused)

    @cached_property
    def _pool(self) -> Pool:
        return self._stack.enter_context(workforce(self.settings, self.client, self._show_progress))

    def _store(self, resumed: xr.Dataset | None) -> Store:
        if self.out and resumed is not None:
            return DiskStore.reopen(self.out, self.layout(resumed, None), self._coords)
        # Reaching the workers comes first, so that a wrong address replaces no cube.
        threads = self._pool.threads
        if self.client or not planned_threads(self.settings):
            threads = max(threads, _UNSEEN_THREADS)
        layout = self.layout(None, threads)
        if self.out:
            return DiskStore.create(self.out, layout, self._coords, self._attrs)
        if layout.size_bytes > _MOST_BYTES_IN_MEMORY:
            raise CubeError(
                f"This cube takes {layout.size_bytes / 1e9:,.0f} GB, and the limit in memory is "
                f'{_MOST_BYTES_IN_MEMORY / 1e9:g} GB. Write it to disk, with out="study.zarr".'
            )
        return MemoryStore(layout, self._coords, self._attrs)

    def _take_over(self, ledger: Ledger, old: OldCube) -> int:
        layout, taken = ledger.layout, 0
        with progress("blocks searched", 0, layout.block_count, self._show_progress) as advance:
            for order in ledger.orders(self.plan.blocks(layout)):
                taken += ledger.enter(order.block, old.take(layout, order.block))
                advance(1)
        return taken

    def _run(self, ledger: Ledger) -> int:
        layout, left = ledger.layout, ledger.left
        inputs = self._pool.share((self.study, layout))
        blocks = self._pool.map(run_block, ledger.orders(self.plan.blocks(layout)), inputs)
        bar = progress("cases", layout.cases - left, layout.cases, self._show_progress)
        with bar as advance, closing(blocks):
            for each in blocks:
                result = failed_block(layout, each.item, each.error) if each.error else each.value
                advance(ledger.enter(each.item.block, result))
        return left

    @contextmanager
    def _saying_how_to_resume(self, ledger: Ledger) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, ClusterError, WriteError) as error:
            if self.out:
                error.add_note(
                    f"{ledger.layout.cases - ledger.left:,} of {ledger.layout.cases:,} cases are "
                    f"safe in {self.out}. To resume, run the same command again"
                    f"{', without --overwrite' * self._overwrite}."
                )
            raise
