"""Runs many kernels in one call from Python: all that a hop needs, for every player at once.

A live process sleeps between hops and wakes with cold caches, where to pass numba its arrays costs as much as a small
kernel's work. So each kernel is bound to its arguments once.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import zip_longest
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

from notewire.core.arrays import Indices
from notewire.dsp.kernels import hop_kernel, intrinsic

_ENTRY = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])


class Call:
    """A `hop_kernel` with its arguments, which are arrays, whole numbers, and tuples of those.

    The arrays are not copied: what changes from hop to hop goes in them, and so does any result. The kernel must
    raise nothing, since that would go unseen.
    """

    def __init__(self, kernel: Callable[..., Any], *arguments: Any) -> None:
        words = np.array(list(_words(arguments)), np.int64)
        self._alive = arguments, words
        self.addresses = _entry(kernel, numba.typeof(arguments)), words.ctypes.data

    def __reduce__(self) -> Any:
        raise TypeError("A copy of a Call would work on the arrays of the original.")


Lane = Sequence[Call | None]  # one player's, in order. None stands for a stage that is left out for now


class Chain:
    """Runs lanes side by side: the first call of each, then the second, so that they find shared weights in the cache.

    It is quick for as long as it is given the same lanes.
    """

    def __init__(self) -> None:
        self._lanes: tuple[Lane, ...] = ()
        self._addresses = np.zeros((0, 2), np.int64)

    def run(self, *lanes: Lane) -> None:
        if lanes != self._lanes:
            addresses = [call.addresses for stage in zip_longest(*lanes) for call in stage if call]
            self._lanes, self._addresses = lanes, np.array(addresses, np.int64).reshape(-1, 2)
        _run(self._addresses)


def _words(argument: object) -> Iterator[int]:
    """As numba lays it out in memory. An array begins with its two owners, of which a `hop_kernel` keeps no count."""
    if isinstance(argument, tuple):
        for part in argument:
            yield from _words(part)
    elif isinstance(argument, np.ndarray):
        yield from (0, 0, argument.size, argument.itemsize, argument.ctypes.data, *argument.shape, *argument.strides)
    elif type(argument) is int:
        yield argument
    else:
        raise TypeError(f"A Call cannot take a {type(argument).__name__}.")


@cache
def _entry(kernel: Any, arguments: Any) -> int:
    """The address of a C function that takes the address of such arguments, and calls the kernel with them."""
    kernel.compile(kinds := tuple(arguments))
    compiled = kernel.overloads[kinds]
    context, result, name = compiled.target_context, compiled.signature.return_type, compiled.fndesc.llvm_func_name
    with global_compiler_lock:
        address = compiled.library.get_pointer_to_function(name)
        library = context.codegen().create_library(entry_name := f"enter_{address:x}")
        entry = ir.Function(module := library.create_ir_module(entry_name), _ENTRY, entry_name)
        builder = ir.IRBuilder(entry.append_basic_block())
        place = builder.bitcast(entry.args[0], context.get_data_type(arguments).as_pointer())
        values = cgutils.unpack_tuple(builder, context.unpack_value(builder, arguments, place))
        callee = builder.inttoptr(
            cgutils.intp_t(address), context.call_conv.get_function_type(result, kinds).as_pointer()
        )
        context.call_conv.call_function(builder, callee, result, kinds, values)
        builder.ret_void()
        library.add_ir_module(module)
        return int(library.get_pointer_to_function(entry_name))


@intrinsic
def _enter(_: Any, entry: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.call(builder.inttoptr(values[0], _ENTRY.as_pointer()), [builder.inttoptr(values[1], cgutils.voidptr_t)])

    return types.void(types.int64, types.int64), generate


@hop_kernel
def _run(addresses: Indices) -> None:
    for i in range(len(addresses)):
        _enter(addresses[i, 0], addresses[i, 1])
