"""What runs on a worker. Nothing is unpickled there until its version has been checked."""

import io
import pickle
import threading
import traceback
import weakref
from typing import Any

import distributed

from . import _version
from ._errors import ClusterError

# Each shared object is unpickled once, and lives as long as Dask keeps its bytes on this worker.
_opened: weakref.WeakKeyDictionary[io.BytesIO, Any] = weakref.WeakKeyDictionary()
_opening = threading.Lock()


def work(build: str, call: bytes, *parcels: io.BytesIO) -> tuple[Any, Exception | None]:
    """The call's value or its error. What this raises is the cluster's fault, not the item's."""
    if build != _version.BUILD:
        worker = distributed.get_worker().address
        raise ClusterError(_version.refusal(worker, _version.BUILD, build))
    function, item = pickle.loads(call)
    shared = [_open(parcel) for parcel in parcels]
    try:
        return function(*shared, item), None
    except Exception as error:
        return None, _portable(error)


def _open(parcel: io.BytesIO) -> Any:
    with _opening:
        if parcel not in _opened:
            _opened[parcel] = pickle.loads(parcel.getvalue())
        return _opened[parcel]


def _portable(error: Exception) -> Exception:
    """`error` in a form that survives pickling, with its traceback as a note."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"On the worker:\n{trace}")
    return copy
