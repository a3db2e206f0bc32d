"""How numba kernels are compiled, and the scalar maths that they share.

libm's exp and log stop a loop from vectorising, so kernels use the polynomial ones here (relative error about 1e-6).
Kernels spell out their loops: numba compiles each numpy function and whole-array expression anew on a first start, and
one slice assignment alone costs it three seconds.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable
from numba.np.arrayobj import populate_array

F = TypeVar("F", bound=Callable[..., Any])
f32 = np.float32
_LOG2_E = f32(1.44269504)
_CACHE_LINE = 64  # bytes
_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy"}
_KERNEL_OPTIONS: dict[str, Any] = _OPTIONS | {"cache": True, "nogil": True, "no_cfunc_wrapper": True}
_HOP_OPTIONS: dict[str, Any] = _KERNEL_OPTIONS | {"_nrt": False}


def kernel(function: F) -> F:
    """Compiled once for this CPU and cached on disk. Runs without the GIL, and assumes finite numbers."""
    return cast(F, numba.njit(**_KERNEL_OPTIONS)(function))


def hop_kernel(function: F) -> F:
    """A `kernel` that is quicker to call and to compile, since it keeps no count of references to arrays.

    So it can make no array but `scratch`, and return none.
    """
    return cast(F, numba.njit(**_HOP_OPTIONS)(function))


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


def inline(function: F) -> F:
    """A piece of a kernel, which LLVM folds into its caller's loop. Called from Python, it is not compiled."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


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
    x = min(max(x, f32(-120)), f32(120))
    whole = np.floor(x + f32(0.5))
    r = x - whole
    tail = f32(0.05550411) + r * (f32(0.00961813) + r * (f32(0.00133336) + r * f32(0.00015404)))
    fraction = f32(1) + r * (f32(0.69314718) + r * (f32(0.24022651) + r * tail))
    return fraction * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(f32)


@inline
def sigmoid(x: np.float32) -> np.float32:
    return f32(1) / (f32(1) + exp2(min(-_LOG2_E * x, f32(30))))
