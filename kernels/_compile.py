"""How kernels are compiled and cached, and how their records get named fields.

Kernels never allocate. That lets them be built without Numba's reference counting, which would
otherwise cost more than the physics each time that an array is handed to a small function.
"""

import contextlib
import functools
import hashlib
import pickle
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Records = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: it gained nothing, and results must not depend on the processor's vector width.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
ZERO = cast(int, np.int64(0))
"""To start a counter with. A literal 0 is a type of its own, for which callees compile again."""
_FIELD_TYPES = {float: np.float64, int: np.int64, bool: np.bool_}


def kernel(function: _Function) -> _Function:
    """A small function, inlined into the kernels that call it."""
    return cast(_Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def inner(function: _Function) -> _Function:
    """A `kernel` that Python must never call. With large arguments, it compiles twice as fast."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(_Function, numba.njit(forceinline=True, **options)(function))


def spliced(function: _Function) -> _Function:
    """Inlined before typing. It compiles slowly, but only so can a function return records."""
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


def cold(function: _Function) -> _Function:
    """A function off the hot path, which need not be inlined."""
    return cast(_Function, numba.njit(**_OPTIONS)(function))


def entry(function: _Function) -> _Function:
    """A function that Python calls: it releases the GIL, and is cached on disk if it can be."""
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # Numba found no writable folder
        compiled._cache = _SourceKeyedCache(function)
    return cast(_Function, compiled)


def _expect_false(typing_context: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        kind = ir.FunctionType(bit, [bit, bit])
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [arguments[0], ir.Constant(bit, 0)])

    return numba.boolean(numba.boolean), generate


rarely = cast(Callable[[Any], bool], intrinsic(_expect_false))
"""`if rarely(condition):` keeps the branch's code and its registers out of the hot path."""


def _fuse(typing_context: Any, factor: Any, other_factor: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


multiply_add = cast(Callable[[float, float, float], float], intrinsic(_fuse))
"""a * b + c in one instruction. It rounds once by definition, so all processors agree on it."""


def named(*parts: str) -> Callable[[_Function], _Function]:
    """Name one variant of a closure. Numba tells cache files and symbols apart by name alone."""

    def rename(function: _Function) -> _Function:
        function.__qualname__ = "__".join((function.__name__, *parts))
        return function

    return rename


def record(fields: type) -> np.dtype[Any]:
    """The NumPy record with the annotated fields of a class, which then types it in kernels."""
    hints = typing.get_type_hints(fields)
    return np.dtype([(name, _FIELD_TYPES[kind]) for name, kind in hints.items()], align=True)


def read_only(values: Floats) -> Floats:
    """Numba compiles anew for writable and read-only arrays, so inputs are all made the latter."""
    view = np.ascontiguousarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view


@functools.cache
def _sources_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class _SourceKeyedCache(caching.FunctionCache):
    """Goes stale when any kernel source changes. Numba's own watches only the function's file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _sources_digest()

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # An index from another release may name classes that are gone, or be torn.
        try:
            return super().load_overload(sig, target_context)
        except (OSError, EOFError, ImportError, AttributeError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)
