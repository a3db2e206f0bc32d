"""The inner loop of a short FIR filter. Left to itself, LLVM spends longer on such a loop's ends than on its middle."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from notewire.core.arrays import Matrix, aligned
from notewire.dsp.kernels import intrinsic

LANES = 8  # taps that are taken at once


def padded(filters: np.ndarray) -> Matrix:
    """Each row with zeros after it, up to a multiple of LANES."""
    return aligned(np.pad(filters, ((0, 0), (0, -filters.shape[1] % LANES))))


@intrinsic
def apply_filter(_: Any, filters: Any, row: Any, samples: Any, first: Any) -> Any:
    """`filters[row] @ samples[first:]`, for `padded` filters. Unchecked: finite samples lie under the padding too."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, source = (context.make_array(signature.args[i])(context, builder, values[i]) for i in (0, 2))
        taps, vector = builder.extract_value(table.shape, 1), ir.VectorType(ir.FloatType(), LANES)
        starts = builder.gep(table.data, [builder.mul(values[1], taps)]), builder.gep(source.data, [values[3]])
        sums = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, builder.udiv(taps, taps.type(LANES))) as loop:
            a, b = (builder.gep(builder.bitcast(start, vector.as_pointer()), [loop.index]) for start in starts)
            product = builder.fmul(builder.load(a, align=4), builder.load(b, align=4), flags=["contract"])
            builder.store(builder.fadd(builder.load(sums), product, flags=["contract"]), sums)
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), vector])
        add_lanes = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f32")
        return builder.call(add_lanes, [ir.FloatType()(-0.0), builder.load(sums)], fastmath=["fast"])

    return types.float32(filters, types.intp, samples, types.intp), generate
