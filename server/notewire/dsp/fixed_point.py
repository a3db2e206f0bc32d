"""Small matrix products for kernels: on one thread, in registers, and in 16-bit fixed point.

BLAS would start threads of its own for these sizes, and LLVM keeps no tile of sums in registers when given plain
loops, so the innermost loop is written in LLVM's vector types. They compile for any CPU. On x86, one instruction
multiplies twice as many 16-bit integers as floats, and the weights take half the cache.

`add_product` uses each weight that it loads for four rows. `add_sparse_product` takes one row at a time and skips its
zeros, which is quicker after a rectified layer.
"""

import platform
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numpy.typing import NDArray

from notewire.core.arrays import Indices, Matrix, aligned
from notewire.dsp.kernels import f32, hop_kernel, inline, intrinsic, larger, scratch, smaller
from notewire.dsp.simd import WIDTH, load, store, zeros

Fixed = NDArray[np.int16]
_INPUT_UNIT, _WEIGHT_UNIT = 512, 2048  # the integers that stand for 1.0: inputs reach ±64, weights ±16, sums ±2048
_FEATURES = getattr(config, "CPU_FEATURES", None) or binding.get_host_cpu_features().flatten()
_PANEL = 16  # columns whose weights lie together, so that they are read in one run
_MOST_PANELS = 4 if "+avx512bw" in _FEATURES else 1  # whose sums, for four rows, fit the registers
_BLOCK = 64  # pairs of sparse inputs, whose weights stay in the nearest cache from row to row
_ADDS_PAIRS = platform.machine().lower() in ("x86_64", "amd64")  # in one instruction, which ARM lacks
# The columns of a wide and of a narrow panel for sparse inputs. On ARM, LLVM holds a panel's weights in registers too.
_X86_PANELS, _ARM_PANELS = (96, 64), (48, 32)
_SPARSE_PANELS = _X86_PANELS if _ADDS_PAIRS else _ARM_PANELS
_INT16, _INT32 = ir.IntType(16), ir.IntType(32)
_SUMS, _FLOATS = ir.VectorType(_INT32, _PANEL), ir.VectorType(ir.FloatType(), _PANEL)
_LINE = ir.VectorType(_INT16, 2 * _PANEL)  # a panel's weights for one pair of inputs


@inline
def fixed(x: Any) -> Any:
    """An input, rounded and saturated."""
    return np.int16(np.int32(np.rint(smaller(larger(x * f32(_INPUT_UNIT), f32(-32767)), f32(32767)))))


@inline
def floating(x: Any) -> Any:
    """The reverse of `fixed`."""
    return f32(x) / f32(_INPUT_UNIT)


def packed(matrices: np.ndarray, *, sparse: bool = False) -> Fixed:
    """Weights for `add_product` or `add_sparse_product`, from one (inputs, outputs) matrix or a stack of them.

    They lie panel by panel, with each two inputs side by side.
    """
    depth, width = matrices.shape[-2:]
    if np.abs(matrices).max() * _WEIGHT_UNIT > 32767:
        raise ValueError("A weight is too large for 16 bits.")
    panel = next(size for size in _SPARSE_PANELS if width % size == 0) if sparse else _PANEL
    panels = np.rint(matrices * _WEIGHT_UNIT).reshape(-1, depth // 2, 2, width // panel, panel).transpose(3, 0, 1, 4, 2)
    return aligned(panels.reshape(width // panel, -1), np.int16)


def _add_pair(builder: Any, total: Any, pair: Any, weights: Any) -> Any:
    """total[j] + pair[0]·weights[2j] + pair[1]·weights[2j + 1], in the form that becomes pmaddwd, or on ARM smlal."""
    columns = total.type.count

    def pick(vector: Any, lanes: Any) -> Any:
        return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes)))

    def product(a: Any, b: Any) -> Any:
        wide = ir.VectorType(_INT32, a.type.count)
        return builder.mul(builder.sext(a, wide), builder.sext(b, wide))

    even, odd = range(0, 2 * columns, 2), range(1, 2 * columns, 2)
    if _ADDS_PAIRS:
        pairs = pick(builder.insert_element(ir.Constant(total.type, None), pair, _INT32(0)), [0] * columns)
        products = product(builder.bitcast(pairs, weights.type), weights)
        return builder.add(total, builder.add(pick(products, even), pick(products, odd)))
    for lane, lanes in enumerate((even, odd)):
        factor = pick(builder.bitcast(pair, ir.VectorType(_INT16, 2)), [lane] * columns)
        total = builder.add(total, product(factor, pick(weights, lanes)))
    return total


def _at(builder: Any, array: Any, row: Any, kind: Any, index: Any) -> Any:
    """The place of that item of a matrix's row, taken as a row of `kind`."""
    offset = builder.mul(row, builder.extract_value(array.strides, 0))
    start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
    return builder.gep(builder.bitcast(start, kind.as_pointer()), [index])


def _plus(builder: Any, value: Any, number: int) -> Any:
    return builder.add(value, value.type(number))


def _write_sums(builder: Any, sums: list[Any], out: Any, row: Any, first: Any) -> None:
    """Adds them to that `row` of `out`, after `first` times _PANEL columns."""
    scale = _FLOATS([1 / _INPUT_UNIT / _WEIGHT_UNIT] * _PANEL)
    for i, total in enumerate(sums):
        place = _at(builder, out, row, _FLOATS, _plus(builder, first, i))
        added = builder.fmul(builder.sitofp(builder.load(total), _FLOATS), scale)
        builder.store(builder.fadd(builder.load(place, align=4), added), place, align=4)


def _tile(panels: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = (context.make_array(signature.args[i])(context, builder, values[i]) for i in range(4))
        out, inputs, weights, shifts = arrays
        rows, first_row, first_panel = cgutils.unpack_tuple(builder, values[4]), values[5], values[6]
        pairs = builder.lshr(builder.extract_value(inputs.shape, 1), first_row.type(1))
        sums = [[cgutils.alloca_once_value(builder, _SUMS(None)) for _ in range(panels)] for _ in rows]
        with cgutils.for_range(builder, shifts.nitems) as matrix:
            shift = builder.load(builder.gep(shifts.data, [matrix.index]))
            with cgutils.for_range(builder, pairs) as pair:
                line = builder.add(builder.mul(matrix.index, pairs), pair.index)
                places = [_at(builder, weights, _plus(builder, first_panel, i), _LINE, line) for i in range(panels)]
                lines = [builder.load(place, align=4) for place in places]
                for row, totals in zip(rows, sums, strict=True):
                    value = builder.load(_at(builder, inputs, builder.add(row, shift), _INT32, pair.index))
                    for total, weight in zip(totals, lines, strict=True):
                        builder.store(_add_pair(builder, builder.load(total), value, weight), total)
        for row, totals in enumerate(sums):
            _write_sums(builder, totals, out, _plus(builder, first_row, row), first_panel)

    @intrinsic
    def tile(_: Any, out: Any, inputs: Any, weights: Any, shifts: Any, rows: Any, row: Any, panel: Any) -> Any:
        """`add_product` for a tuple of `rows`, into `out` from that `row`, for `panels` panels from that `panel`."""
        return types.void(out, inputs, weights, shifts, rows, types.intp, types.intp), generate

    return tile


def _sparse_tile(which: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        out, inputs, weights = (context.make_array(signature.args[i])(context, builder, values[i]) for i in range(3))
        (row, panel, block), count, kind = values[3:], _SPARSE_PANELS[which] // _PANEL, ir.VectorType(_INT32, _BLOCK)
        pairs = builder.load(_at(builder, inputs, row, kind, block), align=4)
        nonzero = builder.bitcast(builder.icmp_unsigned("!=", pairs, kind(None)), ir.IntType(_BLOCK))
        left, first = cgutils.alloca_once_value(builder, nonzero), builder.mul(block, block.type(_BLOCK))
        sums = [cgutils.alloca_once_value(builder, _SUMS(None)) for _ in range(count)]
        with cgutils.for_range(builder, builder.ctpop(nonzero)):
            bits = builder.load(left)
            builder.store(builder.and_(bits, _plus(builder, bits, -1)), left)
            pair = builder.add(first, builder.cttz(bits, cgutils.true_bit))
            value, line = builder.load(_at(builder, inputs, row, _INT32, pair)), builder.mul(pair, pair.type(count))
            for i, total in enumerate(sums):
                weight = builder.load(_at(builder, weights, panel, _LINE, _plus(builder, line, i)), align=4)
                builder.store(_add_pair(builder, builder.load(total), value, weight), total)
        _write_sums(builder, sums, out, row, builder.mul(panel, panel.type(count)))

    @intrinsic
    def tile(_: Any, out: Any, inputs: Any, weights: Any, row: Any, panel: Any, block: Any) -> Any:
        """Adds the product of one `block` of a `row` of inputs to a `panel` of the same row of `out`."""
        return types.void(out, inputs, weights, types.intp, types.intp, types.intp), generate

    return tile


_wide, _narrow = _tile(_MOST_PANELS), _tile(1)
_sparse_wide, _sparse_narrow = _sparse_tile(0), _sparse_tile(1)


@hop_kernel
def add_product(out: Matrix, inputs: Fixed, weights: Fixed, rows: Indices, shifts: Indices) -> None:
    """out += Σ inputs[rows + shifts[i]] @ weights[i], for `fixed` inputs and `packed` weights.

    Unchecked: all are contiguous, and `out` has a row for each of `rows`.
    """
    whole, panel = len(rows) - len(rows) % 4, 0
    while panel < len(weights):
        is_wide = _MOST_PANELS > 1 and panel + _MOST_PANELS <= len(weights)
        for i in range(0, whole, 4):
            tile = (rows[i], rows[i + 1], rows[i + 2], rows[i + 3])
            if is_wide:
                _wide(out, inputs, weights, shifts, tile, i, panel)
            else:
                _narrow(out, inputs, weights, shifts, tile, i, panel)
        for i in range(whole, len(rows)):
            if is_wide:
                _wide(out, inputs, weights, shifts, (rows[i],), i, panel)
            else:
                _narrow(out, inputs, weights, shifts, (rows[i],), i, panel)
        panel += _MOST_PANELS if is_wide else 1


@hop_kernel
def add_sparse_product(out: Matrix, inputs: Fixed, weights: Fixed, rows: Indices, shifts: Indices) -> None:
    """`add_product` for weights that are packed as `sparse`. The length of a row of inputs is a multiple of 16."""
    depth = inputs.shape[1] // 2  # in pairs, each of which is moved as if it were a float
    blocks = (len(shifts) * depth + _BLOCK - 1) // _BLOCK
    joined = scratch((len(rows), blocks * _BLOCK), f32)
    for i in range(len(rows)):
        for at in range(0, _BLOCK, WIDTH):
            store(joined, (i, (blocks - 1) * _BLOCK + at), zeros())
        for at in range(0, depth, WIDTH):
            for matrix in range(len(shifts)):
                store(joined, (i, matrix * depth + at), load(inputs, (rows[i] + shifts[matrix], 2 * at)))
    is_wide = out.shape[1] == len(weights) * _SPARSE_PANELS[0]
    for panel in range(len(weights)):
        for block in range(blocks):
            for i in range(len(rows)):
                if is_wide:
                    _sparse_wide(out, joined, weights, i, panel, block)
                else:
                    _sparse_narrow(out, joined, weights, i, panel, block)
