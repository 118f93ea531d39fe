"""A number for each of several futures, which the processor works on at once.

Numba would not vectorise such short loops, so `Lanes` is a type of its own, with LLVM's vector instructions.
Its operators also take a plain number, for all lanes. It exists only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 32
Table = NDArray[np.float32]
"""A row of lanes for each item, contiguous."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class Lanes(Protocol):
    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def new_table(rows: int) -> Table:
    return np.zeros((rows, LANES), np.float32)


def _shuffled(builder: Any, vector: Any, lanes: range | list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * LANES)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], kinds[1], types.intp)
    start = builder.gep(data, [builder.mul(row, cgutils.intp_t(LANES))])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _choose(comparison: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _lane_by_lane(function: Any, instruction: Callable[..., Any]) -> None:
    """Give a function of lanes and then lanes or numbers its code."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = (_as_vector(context, builder, *each) for each in zip(signature.args, values, strict=True))
        return instruction(builder, *vectors)

    type_callable(function)(lambda _: lambda a, b: _LANES if a == _LANES else None)
    for other in (_LanesType, types.Number):
        lower_builtin(function, _LanesType, other)(lower)


def _over_all_lanes(function: Any, instruction: Callable[..., Any]) -> None:
    """Give a function that makes one number of all lanes its code."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        vector = values[0]
        while (half := vector.type.count // 2) > 0:
            halves = (_shuffled(builder, vector, range(first, first + half)) for first in (0, half))
            vector = instruction(builder, *halves)
        return builder.fpext(builder.extract_element(vector, ir.IntType(32)(0)), ir.DoubleType())

    type_callable(function)(lambda _: lambda a: types.float64)
    lower_builtin(function, _LanesType)(lower)


def larger(a: Lanes, b: Lanes | float) -> Lanes:
    raise NotImplementedError


def smaller(a: Lanes, b: Lanes | float) -> Lanes:
    raise NotImplementedError


def positive(a: Lanes, b: Lanes | float) -> Lanes:
    """`b` in the lanes in which `a` is above 0, and 0 in the others."""
    raise NotImplementedError


def total(a: Lanes) -> float:
    raise NotImplementedError


def largest(a: Lanes) -> float:
    raise NotImplementedError


def smallest(a: Lanes) -> float:
    raise NotImplementedError


_ZERO = _VECTOR([0.0] * LANES)
_lane_by_lane(operator.add, ir.IRBuilder.fadd)
_lane_by_lane(operator.iadd, ir.IRBuilder.fadd)
_lane_by_lane(operator.sub, ir.IRBuilder.fsub)
_lane_by_lane(operator.mul, ir.IRBuilder.fmul)
_lane_by_lane(larger, _choose(">"))
_lane_by_lane(smaller, _choose("<"))
_lane_by_lane(positive, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, _ZERO), b, _ZERO))
_over_all_lanes(total, ir.IRBuilder.fadd)
_over_all_lanes(largest, _choose(">"))
_over_all_lanes(smallest, _choose("<"))


def _all_lanes(_: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, values: _as_vector(context, builder, number, values[0])


def _load(_: Any, table: Any, row: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4, typ=_VECTOR)

    return _LANES(table, row), lower


def _store(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values), align=4)

    return types.none(table, row, lanes), lower


all_lanes = cast(Callable[[float], Lanes], intrinsic(_all_lanes))
load = cast(Callable[[Table, int], Lanes], intrinsic(_load))
store = cast(Callable[[Table, int, Lanes], None], intrinsic(_store))
