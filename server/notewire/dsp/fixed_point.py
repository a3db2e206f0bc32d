"""Small matrix products for kernels: on one thread, in registers, and in 16-bit fixed point.

BLAS would start threads of its own for these sizes, and LLVM keeps no tile of sums in registers when given plain
loops, so the innermost loop is written in LLVM's vector types. They compile for any CPU. On x86, one instruction
multiplies twice as many 16-bit integers as floats, and the weights take half the cache.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic
from numpy.typing import NDArray

from notewire.core.arrays import Indices, Matrix, aligned
from notewire.dsp.kernels import f32, inline, kernel

Fixed = NDArray[np.int16]
_INPUT_UNIT, _WEIGHT_UNIT = 512, 2048  # the integers that stand for 1.0: inputs reach ±64, weights ±16, sums ±2048
_FEATURES = getattr(config, "CPU_FEATURES", None) or binding.get_host_cpu_features().flatten()
_WIDEST = 64 if "+avx512bw" in _FEATURES else 16  # columns whose sums, for four rows, fit the registers
_INT16, _INT32 = ir.IntType(16), ir.IntType(32)


@inline
def fixed(x: Any) -> Any:
    """An input, rounded and saturated."""
    return np.int16(np.int32(np.rint(min(max(x * f32(_INPUT_UNIT), f32(-32767)), f32(32767)))))


@inline
def floating(x: Any) -> Any:
    """The reverse of `fixed`."""
    return f32(x) / f32(_INPUT_UNIT)


def packed(matrices: np.ndarray) -> Fixed:
    """Weights for `add_product` from one (inputs, outputs) matrix or a stack of them: each two inputs side by side."""
    depth, width = matrices.shape[-2:]
    if np.abs(matrices).max() * _WEIGHT_UNIT > 32767:
        raise ValueError("A weight is too large for 16 bits.")
    return aligned(np.rint(matrices * _WEIGHT_UNIT).reshape(-1, depth // 2, 2, width).swapaxes(2, 3), np.int16)


def _paired_products(builder: Any, pair: Any, weights: Any, columns: int) -> Any:
    """pair[0]·weights[2j] + pair[1]·weights[2j + 1] for each column j, in the form that LLVM makes into pmaddwd."""

    def pick(vector: Any, lanes: Any) -> Any:
        return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, columns), list(lanes)))

    pairs = pick(
        builder.insert_element(ir.Constant(ir.VectorType(_INT32, columns), None), pair, _INT32(0)), [0] * columns
    )
    wide = ir.VectorType(_INT32, 2 * columns)
    products = builder.mul(builder.sext(builder.bitcast(pairs, weights.type), wide), builder.sext(weights, wide))
    return builder.add(pick(products, range(0, 2 * columns, 2)), pick(products, range(1, 2 * columns, 2)))


def _tile(columns: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = (context.make_array(signature.args[i])(context, builder, values[i]) for i in range(4))
        out, inputs, weights, shifts = arrays
        rows, column = cgutils.unpack_tuple(builder, values[4]), values[5]
        matrices, pairs, width, _ = cgutils.unpack_tuple(builder, weights.shape)
        integers, floats = ir.VectorType(_INT32, columns), ir.VectorType(ir.FloatType(), columns)

        def at(array: Any, stride: Any, i: Any, j: Any, kind: Any) -> Any:
            """Counts in units of 32 bits."""
            words = builder.bitcast(array.data, _INT32.as_pointer())
            return builder.bitcast(builder.gep(words, [builder.add(builder.mul(i, stride), j)]), kind.as_pointer())

        sums = [cgutils.alloca_once_value(builder, ir.Constant(integers, None)) for _ in rows]
        with cgutils.for_range(builder, matrices) as matrix:
            shift = builder.load(builder.gep(shifts.data, [matrix.index]))
            with cgutils.for_range(builder, pairs) as pair:
                line = builder.add(builder.mul(matrix.index, pairs), pair.index)
                weight = builder.load(at(weights, width, line, column, ir.VectorType(_INT16, 2 * columns)), align=4)
                for row, total in zip(rows, sums, strict=True):
                    value = builder.load(at(inputs, pairs, builder.add(row, shift), pair.index, _INT32))
                    products = _paired_products(builder, value, weight, columns)
                    builder.store(builder.add(builder.load(total), products), total)
        scale = ir.Constant(floats, [1 / _INPUT_UNIT / _WEIGHT_UNIT] * columns)
        places = [at(out, width, row, column, floats) for row in rows]
        before = [builder.load(place, align=4) for place in places]
        for place, old, total in zip(places, before, sums, strict=True):
            added = builder.fmul(builder.sitofp(builder.load(total), floats), scale)
            builder.store(builder.fadd(old, added), place, align=4)

    @intrinsic
    def tile(_: Any, out: Any, inputs: Any, weights: Any, shifts: Any, rows: Any, column: Any) -> Any:
        """`add_product` for a tuple of `rows`, and `columns` columns from `column`."""
        return types.void(out, inputs, weights, shifts, rows, types.intp), generate

    return tile


_wide, _narrow = _tile(_WIDEST), _tile(16)


@kernel
def add_product(out: Matrix, inputs: Fixed, weights: Fixed, rows: Indices, shifts: Indices) -> None:
    """out[rows] += Σ inputs[rows + shifts[i]] @ weights[i], for `fixed` inputs and `packed` weights.

    Unchecked: all are contiguous, `rows` are distinct, and `out` has a multiple of 16 columns.
    """
    width, last = out.shape[1], len(rows) - 1
    wide = width - width % _WIDEST
    column = 0
    while column < width:
        for i in range(0, len(rows), 4):  # a row repeated to fill the last tile gets the same sum stored twice
            tile = (rows[i], rows[min(i + 1, last)], rows[min(i + 2, last)], rows[min(i + 3, last)])
            if _WIDEST > 16 and column < wide:
                _wide(out, inputs, weights, shifts, tile, column)
            else:
                _narrow(out, inputs, weights, shifts, tile, column)
        column += _WIDEST if column < wide else 16
