"""Compiles the source of a loop with Numba."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from thalweg.formula.emitters.fused import elementary
from thalweg.formula.emitters.fused.slices import REACH, TILE
from thalweg.formula.emitters.fused.values import DOUBLE, Flag, Real, select

_POINTER = types.CPointer(types.float64)
_TYPES = {
    "integer": types.int64,
    "number": types.float64,
    "input": types.Array(types.float64, 1, "C", readonly=True),
    "output": types.Array(types.float64, 1, "C"),
}


def _inlined(function: Callable[..., Real], arity: int) -> Any:
    """`function` as something that a compiled loop can call."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return function(*((Real if arg.type == DOUBLE else Flag)(builder, arg) for arg in args)).value

    typers: list[Callable[..., Any]] = [
        lambda context, a: (types.float64(a), generate),
        lambda context, a, b: (types.float64(a, b), generate),
        lambda context, a, b, c: (types.float64(a, b, c), generate),
    ]
    return intrinsic(typers[arity - 1])


def _pointer(typing_context: Any, array: Any, offset: Any) -> Any:
    """The address of array[offset]. Indexing it skips the tests for negative indices, which stop vectors."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])

    return _POINTER(array, types.int64), generate


def _new_tile(typing_context: Any) -> Any:
    """Room on the stack for a tile and the entries carried into the next; those start as zeros."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        memory = cgutils.alloca_once(builder, ir.ArrayType(DOUBLE, TILE + REACH), zfill=True)
        memory.align = 64
        return builder.bitcast(memory, DOUBLE.as_pointer())

    return _POINTER(), generate


_UNARY = (
    "exp expm1 sinh cosh tanh erf log log1p log10 log2 sin cos tan asin acos atan too_wide sqrt floor sign"
)
_BINARY = "power atan2 hypot maximum minimum chain chain_divide rounding accumulate"
_NAMESPACE = {
    **{name: _inlined(getattr(elementary, name), 1) for name in _UNARY.split()},
    **{name: _inlined(getattr(elementary, name), 2) for name in _BINARY.split()},
    "accumulate_product": _inlined(elementary.accumulate_product, 3),
    "select": _inlined(select, 3),
    "pointer": intrinsic(_pointer),
    "new_tile": intrinsic(_new_tile),
}
_EXACT_ANGLES = {
    "sin": _inlined(lambda x: x.call("llvm.sin.f64"), 1),
    "cos": _inlined(lambda x: x.call("llvm.cos.f64"), 1),
    "tan": _inlined(lambda x: x.call("llvm.sin.f64") / x.call("llvm.cos.f64"), 1),
    "too_wide": _inlined(lambda x: x.constant(0.0), 1),
}


@lru_cache(maxsize=256)
def compile_loop(source: str, kinds: tuple[str, ...], exact_angles: bool) -> Callable[..., bool]:
    """The function `loop` of `source`, whose arguments have these kinds."""
    namespace = {**_NAMESPACE, **(_EXACT_ANGLES if exact_angles else {})}
    exec(compile(source, "<fused loop>", "exec"), namespace)
    signature = types.boolean(*(_TYPES[kind] for kind in kinds))
    options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, "_nrt": False}
    loop: Callable[..., bool] = numba.njit(signature, **options)(namespace["loop"])
    return loop
