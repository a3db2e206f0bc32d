"""Small matrix products for kernels, on one thread and in registers.

BLAS would start threads of its own for these sizes, and LLVM keeps no tile of sums in registers when given plain
loops, so the innermost loop is written in LLVM's vector types. They compile for any CPU.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic

from notewire.arrays import Indices, Matrix
from notewire.kernels import kernel

_FEATURES = config.CPU_FEATURES if config.CPU_FEATURES is not None else binding.get_host_cpu_features().flatten()
_WIDEST = 64 if "+avx512f" in _FEATURES else 16  # columns whose sums, for four rows, fit the registers


def _tile(columns: int) -> Any:
    @intrinsic
    def tile(_: Any, out: Any, inputs: Any, weights: Any, rows: Any, shift: Any, column: Any) -> Any:
        """`add_product` for a tuple of `rows`, and `columns` columns from `column`."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            out, inputs, weights = (
                context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3)
            )
            rows, shift, column = cgutils.unpack_tuple(builder, arguments[3]), arguments[4], arguments[5]
            vector = ir.VectorType(ir.FloatType(), columns)
            spread = ir.Constant(ir.VectorType(ir.IntType(32), columns), None)
            depth, width = cgutils.unpack_tuple(builder, weights.shape)

            def at(array: Any, stride: Any, i: Any, j: Any) -> Any:
                return builder.gep(array.data, [builder.add(builder.mul(i, stride), j)])

            def vector_at(array: Any, i: Any) -> Any:
                return builder.bitcast(at(array, width, i, column), vector.as_pointer())

            places = [vector_at(out, row) for row in rows]
            sums = [cgutils.alloca_once_value(builder, builder.load(place, align=4)) for place in places]
            with cgutils.for_range(builder, depth) as loop:
                weight = builder.load(vector_at(weights, loop.index), align=4)
                for row, total in zip(rows, sums, strict=True):
                    value = builder.load(at(inputs, depth, builder.add(row, shift), loop.index))
                    value = builder.insert_element(ir.Constant(vector, None), value, ir.IntType(32)(0))
                    product = builder.fmul(builder.shuffle_vector(value, value, spread), weight, flags=["fast"])
                    builder.store(builder.fadd(builder.load(total), product, flags=["fast"]), total)
            for place, total in zip(places, sums, strict=True):
                builder.store(builder.load(total), place, align=4)

        return types.void(out, inputs, weights, rows, types.intp, types.intp), generate

    return tile


_wide, _narrow = _tile(_WIDEST), _tile(16)


@kernel
def add_product(out: Matrix, inputs: Matrix, weights: Matrix, rows: Indices, shift: int) -> None:
    """out[rows] += inputs[rows + shift] @ weights

    Unchecked: all are contiguous, `rows` are distinct, and `out` has a multiple of 16 columns.
    """
    width, last = weights.shape[1], len(rows) - 1
    wide = width - width % _WIDEST
    column = 0
    while column < width:
        for i in range(0, len(rows), 4):  # a row repeated to fill the last tile gets the same sum stored twice
            tile = (rows[i], rows[min(i + 1, last)], rows[min(i + 2, last)], rows[min(i + 3, last)])
            if column < wide:
                _wide(out, inputs, weights, tile, shift, column)
            else:
                _narrow(out, inputs, weights, tile, shift, column)
        column += _WIDEST if column < wide else 16
