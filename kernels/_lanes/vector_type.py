"""Numba's type for an LLVM vector of floats or of truths, and its operators.

LLVM splits a vector into as many registers as the processor needs. One lane is a plain number.
A truth is one bit with AVX-512. Other processors compare and select with truths as wide as floats,
so there they are held like that, which spares packing and unpacking them at each use.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import lower_cast, models, register_model

from .._compile import teach

INDEX = ir.IntType(32)
_BIT, _WORD = ir.IntType(1), ir.IntType(64)


@functools.cache
def has_avx512() -> bool:
    """Of the processor that Numba compiles for."""
    target: Any = cpu_target.target_context
    return "+avx512f" in target.codegen().magic_tuple()[2]


def truths_type(width: int) -> Any:
    return _BIT if width == 1 else ir.VectorType(_BIT if has_avx512() else _WORD, width)


def fenced(builder: Any, floats: Any) -> Any:
    """The same, at no cost, but LLVM forgets how they were made.

    It would narrow wide truths again, or store only the lanes that a choice changed, which AMD's
    processors do more slowly than a whole store.
    """
    return call_llvm(builder, "arithmetic.fence", floats)


def as_truths(builder: Any, bits: Any) -> Any:
    width = getattr(bits.type, "count", 1)
    if bits.type == truths_type(width):
        return bits
    floats = builder.bitcast(
        builder.sext(bits, truths_type(width)), ir.VectorType(ir.DoubleType(), width)
    )
    return builder.bitcast(fenced(builder, floats), truths_type(width))


def as_bits(builder: Any, truths: Any) -> Any:
    is_wide = getattr(truths.type, "element", None) == _WORD
    return builder.icmp_signed("<", truths, truths.type(0)) if is_wide else truths


class Vector(types.Type):
    def __init__(self, element: types.Type, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"{element}x{width}")

    def unify(self, typingctx: Any, other: Any) -> Any:
        """A variable may start as a number, such as 0.0, and go on as lanes."""
        kind = types.Boolean if self.element == types.boolean else types.Number
        return self if isinstance(other, kind) else None


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        floats = ir.VectorType(ir.DoubleType(), vector.width)
        is_truth = vector.element == types.boolean
        super().__init__(manager, vector, truths_type(vector.width) if is_truth else floats)


def lanes_type(width: int, element: types.Type = types.float64) -> types.Type:
    return element if width == 1 else Vector(element, width)


def width_of(*kinds: Any) -> int:
    return max(getattr(kind, "width", 1) for kind in kinds)


def shuffle(builder: Any, first: Any, second: Any, picks: Sequence[int]) -> Any:
    indices = ir.Constant(ir.VectorType(INDEX, len(picks)), list(picks))
    return builder.shuffle_vector(first, second, indices)


@lower_cast(types.Boolean, Vector)
@lower_cast(types.Number, Vector)
def _broadcast(context: Any, builder: Any, kind: Any, vector: Vector, value: Any) -> Any:
    value = context.cast(builder, value, kind, vector.element)
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    if vector.element == types.boolean:
        value = builder.sext(value, truths_type(vector.width).element)
    first = builder.insert_element(empty, value, INDEX(0))
    return shuffle(builder, first, empty, [0] * vector.width)


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """One of LLVM's own functions, whose arguments and result are all floats or all vectors."""
    kind = values[0].type
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def each_lane(
    function: Any,
    build: Callable[..., Any],
    takes: Sequence[types.Type],
    gives: types.Type = types.float64,
    numbers_too: bool = True,
) -> None:
    """Teach Numba a function that works lane by lane. A number stands for that number in all."""

    def result_type(*kinds: Any) -> Any:
        known = all(isinstance(kind, Vector | types.Number | types.Boolean) for kind in kinds)
        if known and len(kinds) == len(takes) and (numbers_too or width_of(*kinds) > 1):
            return lanes_type(width_of(*kinds), gives)
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width, given = width_of(*signature.args), zip(values, signature.args, takes, strict=True)
        cast = (context.cast(builder, v, kind, lanes_type(width, to)) for v, kind, to in given)
        return build(builder, *cast)

    patterns = [(Vector,), (Vector, Vector), (Vector, types.Any), (types.Any, Vector)]
    teach(function, result_type, generate, *(() if numbers_too else patterns))


def _operator(name: str, build: Callable[..., Any], *kinds: types.Type) -> None:
    """`kinds` are those of the operands and of the result."""
    for function in (getattr(operator, form, None) for form in (name, f"i{name.strip('_')}")):
        if function:
            each_lane(function, build, kinds[:-1], kinds[-1], numbers_too=False)


def _compare(sign: str, builder: Any, first: Any, second: Any) -> Any:
    compare = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
    return as_truths(builder, compare(sign, first, second))


_FLOAT, _TRUTH = types.float64, types.boolean
_operator("add", ir.IRBuilder.fadd, _FLOAT, _FLOAT, _FLOAT)
_operator("sub", ir.IRBuilder.fsub, _FLOAT, _FLOAT, _FLOAT)
_operator("mul", ir.IRBuilder.fmul, _FLOAT, _FLOAT, _FLOAT)
_operator("truediv", ir.IRBuilder.fdiv, _FLOAT, _FLOAT, _FLOAT)
_operator("pow", lambda builder, *both: call_llvm(builder, "pow", *both), _FLOAT, _FLOAT, _FLOAT)
_operator("neg", ir.IRBuilder.fneg, _FLOAT, _FLOAT)
_operator("and_", ir.IRBuilder.and_, _TRUTH, _TRUTH, _TRUTH)
_operator("or_", ir.IRBuilder.or_, _TRUTH, _TRUTH, _TRUTH)
_operator("xor", ir.IRBuilder.xor, _TRUTH, _TRUTH, _TRUTH)
_operator("invert", lambda builder, mask: builder.xor(mask, mask.type(-1)), _TRUTH, _TRUTH)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _operator(_name, functools.partial(_compare, _sign), _FLOAT, _FLOAT, _TRUTH)
each_lane(abs, lambda builder, value: call_llvm(builder, "fabs", value), [_FLOAT], _FLOAT, False)
