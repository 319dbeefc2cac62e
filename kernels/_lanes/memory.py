"""Lanes to and from flat arrays of floats. No index is checked."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from .._compile import Floats, teach
from .values import Lanes
from .vector_type import INDEX, call_llvm, fenced, lanes_type, shuffle, width_of


def load(array: Floats, slot: int, like: Lanes) -> Lanes:
    """Slot number `slot`, in an array of slots that are as wide as `like`."""
    return array[slot]


def store(array: Floats, slot: int, values: Lanes) -> None:
    array[slot] = values


def prefetch(array: Floats, index: int) -> None:
    """Ask for an item to be brought to the cache. It may lie beyond the array's end."""


def look_up(
    table: Floats, row: Lanes, columns: int, *steps: tuple[int, Lanes]
) -> tuple[Lanes, ...]:
    """Each lane's own row of a flat table, whose `columns` are 1, 2, 4 or 8 and a constant.

    `row` is rounded down. Each step (rows, way) interpolates towards the row so many further on.
    """
    if not steps:
        return tuple(table[int(row) * columns :][:columns])
    *inner, (rows, way) = steps
    low, high = (look_up(table, at, columns, *inner) for at in (row, row + rows))
    return tuple((far - near) * way + near for near, far in zip(low, high, strict=True))


def _start(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    """The array's first item, as a pointer to `kind`."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(array.data, kind.as_pointer())


def _slot(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(_start(context, builder, signature, values, values[2].type), [values[1]])


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_slot(context, builder, signature, values), align=8)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(fenced(builder, values[2]), _slot(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    item = builder.gep(_start(context, builder, signature, values, ir.DoubleType()), [values[1]])
    kind = ir.FunctionType(ir.VoidType(), [item.type, INDEX, INDEX, INDEX])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [item, INDEX(0), INDEX(3), INDEX(1)])  # to read, to keep, as data
    return context.get_dummy_value()


def _row_type(table: Any, row: Any, columns: Any, *steps: Any) -> Any:
    if isinstance(columns, types.Literal):
        return types.UniTuple(lanes_type(width_of(row)), columns.literal_value)
    return None


def _blended_row(builder: Any, place: Any, steps: list[Any], number: int) -> Any:
    """The row at `place`, after the `steps` of lane `number`."""
    if not steps:
        return builder.load(place, align=8)
    *inner, (rows, way) = steps
    low, high = (
        _blended_row(builder, at, inner, number) for at in (place, builder.gep(place, [rows]))
    )
    way = shuffle(builder, way, way, [number] * low.type.count)
    return call_llvm(builder, "fma", builder.fsub(high, low), way, low)


def _look_up(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Rows are loaded and blended whole, and then transposed. That beats the processor's gather."""
    width, columns = width_of(signature.args[1]), signature.return_type.count
    start = _start(context, builder, signature, values, ir.VectorType(ir.DoubleType(), columns))
    pairs = (cgutils.unpack_tuple(builder, step) for step in values[3:])
    steps = [
        (rows, builder.bitcast(way, ir.VectorType(ir.DoubleType(), width))) for rows, way in pairs
    ]
    if width == 1:
        place = builder.gep(
            start, [context.cast(builder, values[1], signature.args[1], types.int64)]
        )
        if steps:
            row = _blended_row(builder, place, steps, 0)
            found = [builder.extract_element(row, INDEX(at)) for at in range(columns)]
        else:
            first = builder.bitcast(place, ir.DoubleType().as_pointer())
            found = [builder.load(builder.gep(first, [INDEX(at)])) for at in range(columns)]
        return context.make_tuple(builder, signature.return_type, found)

    rows = builder.fptoui(values[1], ir.VectorType(INDEX, width))
    numbers = (builder.extract_element(rows, INDEX(at)) for at in range(width))
    places = (builder.gep(start, [builder.zext(number, ir.IntType(64))]) for number in numbers)
    found = [_blended_row(builder, place, steps, at) for at, place in enumerate(places)]
    while (count := found[0].type.count) < width:
        found = [shuffle(builder, *found[at : at + 2], range(2 * count)) for at in _evens(found)]
    for _ in range(columns.bit_length() - 1):
        found = [
            shuffle(builder, *found[at : at + 2], range(odd, 2 * width, 2))
            for odd in (0, 1)
            for at in _evens(found)
        ]
    return context.make_tuple(builder, signature.return_type, found)


def _evens(items: list[Any]) -> range:
    return range(0, len(items), 2)


teach(load, lambda array, slot, like: like, _load)
teach(store, lambda array, slot, values: types.none, _store)
teach(prefetch, lambda array, index: types.none, _prefetch)
teach(look_up, _row_type, _look_up, literals=True)
