"""What runs on a worker. Nothing is unpickled there until its version has been checked."""

import pickle
import threading
import traceback
from typing import Any

import distributed

from . import _version
from ._errors import ClusterError


class Parcel:
    """A shared object. It travels as bytes, and each worker unpickles it once."""

    def __init__(self, *pieces: bytes) -> None:
        self._pickled = b"".join(pieces)
        self._opened: list[Any] = []
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Parcel, (self._pickled,)

    def __sizeof__(self) -> int:
        return 2 * len(self._pickled)

    def open(self) -> Any:
        with self._lock:
            if not self._opened:
                self._opened.append(pickle.loads(self._pickled))
        return self._opened[0]


def work(build: str, call: bytes, *parcels: Parcel) -> tuple[Any, Exception | None]:
    """The call's value or its error. What this raises is the cluster's fault, not the item's."""
    if build != _version.BUILD:
        worker = distributed.get_worker().address
        raise ClusterError(_version.refusal(worker, _version.BUILD, build))
    function, item = pickle.loads(call)
    shared = [parcel.open() for parcel in parcels]
    try:
        return function(*shared, item), None
    except Exception as error:
        return None, _portable(error)


def _portable(error: Exception) -> Exception:
    """`error` in a form that survives pickling, with its traceback as a note."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"On the worker:\n{trace}")
    return copy
