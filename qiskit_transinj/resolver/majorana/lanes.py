"""A Numba type for eight doubles that move together, one for each of eight shots.

Numba does not vectorise loops this short. With this type a kernel reads like scalar code, and
LLVM maps each operation onto the widest registers that the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_jitable, register_model

# Callers leave out an intrinsic's first parameter, which type checkers cannot know.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LaneVector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LaneVector()
register_model(_LaneVector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return ``array.reshape(-1, LANES)[row]``, for a contiguous array of doubles."""
    return _lanes(array, types.intp), lambda context, builder, signature, arguments: builder.load(
        _pointer(context, builder, signature, arguments), align=8
    )


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Set ``array.reshape(-1, LANES)[row]``, for a contiguous array of doubles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _lanes), generate


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """Return ``number`` in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), generate


@intrinsic
def sign_below(_: Any, value: Any, limit: Any) -> Any:
    """Return +1 in the lanes where ``value < limit``, and −1 in the others."""
    return _lanes(_lanes, _lanes), lambda _context, builder, _signature, arguments: builder.select(
        builder.fcmp_ordered("<", *arguments), _VECTOR([1.0] * LANES), _VECTOR([-1.0] * LANES)
    )


@register_jitable
def aligned_ones(rows: int) -> np.ndarray:
    """Return ones of shape (rows, LANES), with each row in a cache line of its own."""
    buffer = np.ones((rows + 1) * LANES)
    start = -(np.intp(buffer.ctypes.data) // 8) % LANES
    return buffer[start : start + rows * LANES].reshape(rows, LANES)


def _define(python_operator: Callable[[Any, Any], Any], llvm_name: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        # "contract" allows fused multiply-add, and no reordering.
        return _lanes(_lanes, _lanes), lambda _context, builder, _signature, arguments: getattr(
            builder, llvm_name
        )(*arguments, flags=["contract"])

    overload(python_operator)(
        lambda left, right: (
            (lambda left, right: apply(left, right)) if left == right == _lanes else None
        )
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
