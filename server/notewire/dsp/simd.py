"""Vectors of WIDTH float32s for kernels, which add, subtract and multiply with each other and with a float32.

They are for short loops over many arrays. Left to vectorise those, LLVM spends longer on their ends, and on checking
that the arrays lie apart, than on their middles. They compile for any CPU, and do not exist outside a kernel.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from notewire.core.arrays import Matrix
from notewire.dsp.kernels import inline, intrinsic

WIDTH = 8
Pack = Any  # such a vector
Complex = tuple[Pack, Pack]  # real and imaginary parts
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("pack")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _PackType) -> None:
        super().__init__(manager, kind, _VECTOR)


_PACK = _PackType()


def _shuffled(builder: Any, a: Any, b: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), places))


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return _shuffled(builder, first, first, [0] * WIDTH)


def _define(operation: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*(_as_vector(builder, value) for value in values), flags=["fast"])

    operands = (_PACK, _PACK), (_PACK, types.float32), (types.float32, _PACK)
    type_callable(operation)(lambda _: lambda a, b: _PACK if (a, b) in operands else None)
    for pair in operands:
        lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _holds_packs(array: Any) -> bool:
    """Pairs of int16 may be moved as if they were floats."""
    return bool(array.layout == "C" and array.dtype in (types.float32, types.int16))


def _place(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index = signature.args[:2]
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True) if kind.ndim > 1 else [(values[1], index)]
    indices = [context.cast(builder, value, of, types.intp) for value, of in pairs]
    item = cgutils.get_item_pointer(
        context, builder, kind, context.make_array(kind)(context, builder, values[0]), indices
    )
    return builder.bitcast(item, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The values of a contiguous array from `index` on. Its bounds are unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_place(context, builder, signature, values), align=4)

    return (_PACK(array, index), generate) if _holds_packs(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _place(context, builder, signature, values), align=4)

    return (types.void(array, index, _PACK), generate) if _holds_packs(array) else None


@intrinsic
def zeros(_: Any) -> Any:
    return _PACK(), lambda *_: _VECTOR(None)


@intrinsic
def total(_: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
        add = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f32")
        return builder.call(add, [ir.FloatType()(-0.0), values[0]], fastmath=["fast"])

    return types.float32(_PACK), generate


@intrinsic
def backwards(_: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffled(builder, values[0], values[0], list(reversed(range(WIDTH))))

    return _PACK(_PACK), generate


@intrinsic
def transposed(_: Any, rows: Any) -> Any:
    """Of a tuple of WIDTH packs. It swaps single values across the diagonal, then pairs, then fours."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packs = cgutils.unpack_tuple(builder, values[0])
        for size in (1, 2, 4):
            first = [WIDTH + i - size if i & size else i for i in range(WIDTH)]
            for row in (row for row in range(WIDTH) if not row & size):
                a, b = packs[row], packs[row + size]
                packs[row] = _shuffled(builder, a, b, first)
                packs[row + size] = _shuffled(builder, a, b, [place + size for place in first])
        return context.make_tuple(builder, signature.return_type, packs)

    return rows(rows), generate


@inline
def load_complex(parts: Matrix, at: int) -> Complex:
    """`parts` has a real row and an imaginary one."""
    return load(parts, (0, at)), load(parts, (1, at))


@inline
def store_complex(parts: Matrix, at: int, value: Complex) -> None:
    store(parts, (0, at), value[0])
    store(parts, (1, at), value[1])


@inline
def plus(a: Complex, b: Complex) -> Complex:
    return a[0] + b[0], a[1] + b[1]


@inline
def minus(a: Complex, b: Complex) -> Complex:
    return a[0] - b[0], a[1] - b[1]


@inline
def scaled(a: Complex, factor: Pack) -> Complex:
    return a[0] * factor, a[1] * factor


@inline
def times_conjugate(a: Complex, b: Complex) -> Complex:
    """a·b̄"""
    return a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1]


@inline
def times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
