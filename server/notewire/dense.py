"""Small matrix products for kernels, on one thread and in registers.

BLAS would start threads of its own for these sizes, and LLVM keeps no tile of sums in registers when given plain
loops, so the innermost loop is written in LLVM's vector types. They compile for any CPU.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic

from notewire.arrays import Matrix
from notewire.kernels import inline

TILE_ROWS = 4
_FEATURES = config.CPU_FEATURES if config.CPU_FEATURES is not None else binding.get_host_cpu_features().flatten()
_WIDEST = 64 if "+avx512f" in _FEATURES else 16  # columns whose sums, for TILE_ROWS rows, fit the registers


def _tile(columns: int) -> Any:
    @intrinsic
    def tile(_: Any, out: Any, row: Any, column: Any, inputs: Any, first: Any, weights: Any) -> Any:
        """out[row:row+4, column:column+columns] += inputs[first:first+4] @ weights[:, column:column+columns]"""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            out, inputs, weights = (
                context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 3, 5)
            )
            row, column, first = arguments[1], arguments[2], arguments[4]
            vector, index = ir.VectorType(ir.FloatType(), columns), row.type
            spread = ir.Constant(ir.VectorType(ir.IntType(32), columns), None)
            depth, width = cgutils.unpack_tuple(builder, weights.shape)

            def at(array: Any, stride: Any, i: Any, j: Any) -> Any:
                return builder.gep(array.data, [builder.add(builder.mul(i, stride), j)])

            def vector_at(array: Any, i: Any) -> Any:
                return builder.bitcast(at(array, width, i, column), vector.as_pointer())

            places = [vector_at(out, builder.add(row, index(r))) for r in range(TILE_ROWS)]
            sums = [cgutils.alloca_once_value(builder, builder.load(place, align=4, typ=vector)) for place in places]
            with cgutils.for_range(builder, depth) as loop:
                weight = builder.load(vector_at(weights, loop.index), align=4, typ=vector)
                for r, total in enumerate(sums):
                    value = builder.load(at(inputs, depth, builder.add(first, index(r)), loop.index))
                    value = builder.insert_element(ir.Constant(vector, None), value, ir.IntType(32)(0))
                    product = builder.fmul(builder.shuffle_vector(value, value, spread), weight, flags=["fast"])
                    builder.store(builder.fadd(builder.load(total), product, flags=["fast"]), total)
            for place, total in zip(places, sums, strict=True):
                builder.store(builder.load(total), place, align=4)

        return types.void(out, types.intp, types.intp, inputs, types.intp, weights), generate

    return tile


_wide, _narrow = _tile(_WIDEST), _tile(16)


@inline
def add_product(out: Matrix, inputs: Matrix, first: int, weights: Matrix) -> None:
    """out += inputs[first : first + len(out)] @ weights

    Unchecked: all are contiguous float32, and `out` has a multiple of TILE_ROWS rows and of 16 columns.
    """
    width = weights.shape[1]
    wide = width - width % _WIDEST
    for column in range(0, wide, _WIDEST):
        for row in range(0, len(out), TILE_ROWS):
            _wide(out, row, column, inputs, first + row, weights)
    for column in range(wide, width, 16):
        for row in range(0, len(out), TILE_ROWS):
            _narrow(out, row, column, inputs, first + row, weights)
