"""How numba kernels are compiled, and the scalar maths that they share.

libm's exp and log stop a loop from vectorising, so kernels use the polynomial ones here (relative error about 1e-6).
Kernels spell out their loops: numba compiles each numpy function and whole-array expression anew on a first start, and
one slice assignment alone costs it three seconds.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import lower_builtin, register_jitable, type_callable
from numba.np.arrayobj import populate_array

F = TypeVar("F", bound=Callable[..., Any])
f32 = np.float32
_LOG2_E = f32(1.44269504)
_CACHE_LINE = 64  # bytes


class _PieceLibrary(JITCodeLibrary):
    """Leaves optimising to the caller, or LLVM would vectorise each loop before it knows the sizes, and then again."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and any(b"alwaysinline" in each for each in function.attributes):
                function.linkage = "available_externally"  # it gets no machine code of its own


class _PieceCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _PieceLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PIECE_OPTIONS: dict[str, Any] = _OPTIONS | {"forceinline": True, "pipeline_class": _PieceCompiler}
_KERNEL_OPTIONS: dict[str, Any] = _OPTIONS | {"cache": True, "nogil": True}
_HOP_OPTIONS: dict[str, Any] = _KERNEL_OPTIONS | {"_nrt": False}
_INNER_OPTIONS: dict[str, Any] = _HOP_OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """Compiled once for this CPU and cached on disk. Runs without the GIL, and assumes finite numbers."""
    return cast(F, numba.njit(**_KERNEL_OPTIONS)(function))


def hop_kernel(function: F) -> F:
    """A `kernel` that is quicker to call and to compile, since it keeps no count of references to arrays.

    So it can make no array but `scratch`, and return none.
    """
    return cast(F, numba.njit(**_HOP_OPTIONS)(function))


def inner_kernel(function: F) -> F:
    """A `hop_kernel` for other kernels and for a `Call`. Python cannot call it, which makes it quicker to compile."""
    return cast(F, numba.njit(**_INNER_OPTIONS)(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """A piece of a kernel that is written in LLVM's own terms. `function` gives its signature and its generator."""
    return cast(Callable[..., Any], numba.extending.intrinsic(function))


@intrinsic
def scratch(_: Any, shape: Any, dtype: Any) -> Any:
    """`np.empty` on the stack, where every player finds it in the cache. Keep it small, and out of loops."""
    is_tuple = isinstance(shape, types.BaseTuple)
    kind = types.Array(dtype.dtype, len(shape) if is_tuple else 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lengths = [builder.extract_value(values[0], i) for i in range(kind.ndim)] if is_tuple else [values[0]]
        item = context.get_data_type(kind.dtype)
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(item))]
        for length in reversed(lengths):
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.alloca(item, builder.udiv(strides[0], strides[-1]))
        data.align = _CACHE_LINE
        array = context.make_array(kind)(context, builder)
        populate_array(array, data, lengths, strides[1:], strides[-1], meminfo=None)
        return array._getvalue()

    return kind(types.UniTuple(types.intp, kind.ndim) if is_tuple else types.intp, dtype), generate


@intrinsic
def copy_into(_: Any, target: Any, source: Any) -> Any:
    """`target[: len(source)] = source` for contiguous vectors of one type, which may overlap. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to, of = (context.make_array(signature.args[i])(context, builder, values[i]) for i in range(2))
        cgutils.raw_memmove(builder, to.data, of.data, of.nitems, of.itemsize)

    return types.void(target, source), generate


def _instruction(name: str) -> Callable[[F], F]:
    """In a kernel, the function of two float32s that it marks is that operation of LLVM's."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType()] * 2)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values, fastmath=["fast"])

    def mark(function: F) -> F:
        type_callable(function)(lambda _: lambda a, b: types.float32 if a == b == types.float32 else None)
        lower_builtin(function, types.float32, types.float32)(generate)
        return function

    return mark


@_instruction("llvm.maxnum.f32")
def larger(a: Any, b: Any) -> Any:
    """For float32. With `max`, a running maximum stays scalar code, and one in place becomes a slow masked store."""
    return max(a, b)


@_instruction("llvm.minnum.f32")
def smaller(a: Any, b: Any) -> Any:
    return min(a, b)


def inline(function: F) -> F:
    """A piece of a kernel, which LLVM folds into its caller's loop. Called from Python, it is not compiled."""
    return register_jitable(**_PIECE_OPTIONS)(function)


@inline
def log2(x: Any) -> Any:
    """For a positive, normal float32."""
    bits = f32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))  # leaves a mantissa in [√½, √2)
    mantissa = np.int32(bits - np.int32(exponent << np.int32(23))).view(f32)
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    q = s * s
    return f32(exponent) + s * (f32(2.88539008) + q * (f32(0.96179669) + q * (f32(0.57707802) + q * f32(0.41219858))))


@inline
def exp2(x: Any) -> Any:
    """Saturates at 2^±120."""
    x = smaller(larger(f32(x), f32(-120)), f32(120))
    whole = np.floor(x + f32(0.5))
    r = x - whole
    tail = f32(0.05550411) + r * (f32(0.00961813) + r * (f32(0.00133336) + r * f32(0.00015404)))
    fraction = f32(1) + r * (f32(0.69314718) + r * (f32(0.24022651) + r * tail))
    return fraction * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(f32)


@inline
def exp(x: Any) -> Any:
    return exp2(_LOG2_E * f32(x))


@inline
def sigmoid(x: np.float32) -> np.float32:
    return f32(1) / (f32(1) + exp2(smaller(f32(-_LOG2_E * x), f32(30))))
