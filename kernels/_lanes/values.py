"""What kernels do with lanes beyond arithmetic. Each Python body says what one lane gets."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba.core import cgutils, types

from .._compile import teach
from .vector_type import as_bits, call_llvm, each_lane, has_avx512, lanes_type, shuffle, width_of

WIDE = 16  # two AVX-512 registers, so that one works while the other waits

Lanes = float
"""One number for each lane."""
Mask = Any
"""One truth for each lane. They combine by `&`, `|` and `~`."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLOAT, _TRUTH = types.float64, types.boolean


def _built_by(build: Callable[..., Any], *takes: types.Type) -> Callable[[_Function], _Function]:
    def declare(function: _Function) -> _Function:
        each_lane(function, build, takes)
        return function

    return declare


def _choice(sign: str) -> Callable[..., Any]:
    """Compare and select, which is one instruction where IEEE's `minimum` is several."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, *values: call_llvm(builder, name, *values)


def _select(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(as_bits(builder, mask), chosen, otherwise)


@_built_by(_select, _TRUTH, _FLOAT, _FLOAT)
def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Any:
    return chosen if mask else otherwise


@_built_by(_choice("<"), _FLOAT, _FLOAT)
def minimum(first: Lanes, second: Lanes) -> Lanes:
    return first if first < second else second


@_built_by(_choice(">"), _FLOAT, _FLOAT)
def maximum(first: Lanes, second: Lanes) -> Lanes:
    return first if first > second else second


@_built_by(_llvm("fma"), _FLOAT, _FLOAT, _FLOAT)
def multiply_add(factor: Lanes, other_factor: Lanes, addend: Lanes) -> Lanes:
    """In one instruction. It rounds once by definition, so all processors agree on it."""
    return factor * other_factor + addend


@_built_by(_llvm("sqrt"), _FLOAT)
def sqrt(value: Lanes) -> Lanes:
    return math.sqrt(value)


@_built_by(_llvm("floor"), _FLOAT)
def floor(value: Lanes) -> Lanes:
    return math.floor(value)


def any_lane(mask: Mask) -> bool:
    return bool(mask)


def _any_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    mask, width = values[0], width_of(*signature.args)
    while width > 4 and not has_avx512():  # down to one register
        mask, width = builder.or_(*_halves(builder, mask)), width // 2
    bits = ir.IntType(width)
    return builder.icmp_unsigned("!=", builder.bitcast(as_bits(builder, mask), bits), bits(0))


def rarely(mask: Mask) -> bool:
    """`any_lane`, for a branch whose code and registers should stay out of the hot path."""
    return bool(mask)


def _rarely(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bit = ir.IntType(1)
    kind = ir.FunctionType(bit, [bit, bit])
    expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
    return builder.call(expect, [_any_lane(context, builder, signature, values), bit(0)])


def lane(values: Any, number: int) -> Any:
    """One lane's value. A plain number is that of every lane."""
    return values


def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if width_of(signature.args[0]) == 1:
        return values[0]
    return builder.extract_element(as_bits(builder, values[0]), values[1])


def with_lane(values: Lanes, number: int, value: float) -> Lanes:
    return value


def _with_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes, number, value = values
    return builder.insert_element(lanes, value, number) if width_of(*signature.args) > 1 else value


def lane_numbers(width: int) -> Lanes:
    """0, 1, 2 and so on, for a `width` that is known when compiling."""
    return 0.0


def _lane_numbers(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = context.get_value_type(signature.return_type)
    return kind([float(number) for number in range(kind.count)])


def total(values: Lanes) -> float:
    """The sum over the lanes, in a fixed order."""
    return values


def largest(values: Lanes) -> float:
    return values


def smallest(values: Lanes) -> float:
    return values


def _halves(builder: Any, vector: Any) -> list[Any]:
    half = vector.type.count // 2
    return [shuffle(builder, vector, vector, range(at, at + half)) for at in (0, half)]


def _by_halves(join: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        if width_of(*signature.args) == 1:
            return vector
        while vector.type.count > 1:
            vector = join(builder, *_halves(builder, vector))
        return builder.extract_element(vector, cgutils.int32_t(0))

    return generate


def _numbered_type(width: Any) -> Any:
    return lanes_type(width.literal_value) if isinstance(width, types.Literal) else None


teach(any_lane, lambda mask: _TRUTH, _any_lane)
teach(rarely, lambda mask: _TRUTH, _rarely)
teach(lane, lambda values, number: getattr(values, "element", values), _lane)
teach(with_lane, lambda values, number, value: values, _with_lane)
teach(lane_numbers, _numbered_type, _lane_numbers, literals=True)
teach(total, lambda values: _FLOAT, _by_halves(ir.IRBuilder.fadd))
teach(largest, lambda values: _FLOAT, _by_halves(_choice(">")))
teach(smallest, lambda values: _FLOAT, _by_halves(_choice("<")))
