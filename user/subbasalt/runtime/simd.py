"""Vectors of float32 for kernels, where the compiler cannot prove that a loop may run in vectors.

A Vector takes +, -, * and / with another or with a number. An index counts through a whole C-ordered array, whatever
its shape. Each function here is written in NumPy, which says what it means, and is compiled to a few instructions.
"""

import math
import operator
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from subbasalt.core.axis import Array

Vector = Array
_FEATURES = binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES
SHORT = 8  # floats in a short vector, for taps and for columns whose length must not depend on the CPU
LINE = 16  # floats in a line of the cache, and in a long vector: one register of AVX-512, or several of another kind
WIDTH = LINE if "+avx512f" in _FEATURES else SHORT  # floats in a vector of this CPU


def load(array: Array, index: int) -> Vector:
    """The vector that starts at an index."""
    return array.reshape(-1)[index : index + WIDTH].copy()


def load_short(array: Array, index: int) -> Vector:
    """The short vector that starts at an index. It takes arithmetic, store, total, root, larger and smaller."""
    return array.reshape(-1)[index : index + SHORT].copy()


def load_line(array: Array, index: int) -> Vector:
    """The long vector that starts at an index. It takes the same, and slid."""
    return array.reshape(-1)[index : index + LINE].copy()


def store(array: Array, index: int, value: Vector) -> None:
    """Put a vector at an index."""
    array.reshape(-1)[index : index + len(value)] = value


def slid(one: Vector, other: Vector, lanes: int) -> Vector:
    """The long vector that starts so many lanes into one and goes on into other. lanes must be a literal."""
    return np.r_[one[lanes:], other[:lanes]]


def prefetch(array: Array, index: int) -> None:
    """Ask for the line of the cache that holds an index, since it will be read soon."""


def repeated(array: Array, index: int) -> Vector:
    """One element in every lane."""
    return splat(array.reshape(-1)[index])


def splat(number: float | np.float32) -> Vector:
    """The same number in every lane."""
    return np.full(WIDTH, number, np.float32)


def total(value: Vector) -> np.float32:
    """The sum of the lanes."""
    return np.float32(value.sum())


def root(value: Vector) -> Vector:
    """The square root of each lane."""
    return np.sqrt(value)


def larger(one: Vector, other: Vector | float) -> Vector:
    """The larger of two in each lane."""
    return np.maximum(one, other)


def smaller(one: Vector, other: Vector | float) -> Vector:
    """The smaller of two in each lane."""
    return np.minimum(one, other)


def floor(value: Vector) -> Vector:
    """Each lane rounded down."""
    return np.floor(value)


def mirrored(value: Vector) -> Vector:
    """The lanes in reverse order."""
    return value[::-1]


def between(array: Array, index: Vector, share: Vector) -> Vector:
    """For each lane, the element at its index, which is a whole number, moved by a share toward the next."""
    at = index.astype(int)
    values = array.reshape(-1)
    return values[at] + share * (values[at + 1] - values[at])


def whole_vectors(count: int, width: int = WIDTH) -> int:
    """A count, raised to a multiple of the width of a vector."""
    return -(-count // width) * width


def aligned_zeros(*shape: int) -> Array:
    """Zeros that begin at a line of the cache, so that no vector straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + LINE, np.float32)
    start = -(room.ctypes.data // 4) % LINE
    return room[start : start + size].reshape(shape)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"Vector{lanes}")


_FLOAT = ir.FloatType()
_LANE = ir.IntType(32)
_VECTOR, _SHORT, _LONG = _VectorType(WIDTH), _VectorType(SHORT), _VectorType(LINE)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(_FLOAT, kind.lanes))


def _addresses(context: Any, builder: Any, kinds: Any, values: Any, count: int) -> list[Any]:
    """Pointers to count elements of an array, from an index or from each lane of a vector of indices."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    if kinds[1] == _VECTOR:
        whole = builder.fptosi(values[1], ir.VectorType(_LANE, WIDTH))
        indices = [builder.zext(builder.extract_element(whole, _LANE(n)), cgutils.intp_t) for n in range(WIDTH)]
    else:
        indices = [context.cast(builder, values[1], kinds[1], types.intp)]
    if config.BOUNDSCHECK:
        for index, beyond in product(indices, (0, count - 1)):
            cgutils.do_boundscheck(context, builder, builder.add(index, index.type(beyond)), array.nitems)
    pointer = ir.VectorType(_FLOAT, count).as_pointer()
    return [builder.bitcast(builder.gep(array.data, [index], inbounds=True), pointer) for index in indices]


def _shuffled(builder: Any, one: Any, other: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(_LANE, len(lanes))([_LANE(n) for n in lanes]))


def _packed(context: Any, builder: Any, kind: Any, value: Any, lanes: int) -> Any:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.VectorType(_FLOAT, lanes)(None), number, _LANE(0))
    return _shuffled(builder, first, first, [0] * lanes)


def _call(builder: Any, name: str, *values: Any) -> Any:
    """Call an LLVM intrinsic whose result has the type of the first value."""
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{values[-1].type.count}f32")
    return builder.call(function, values, fastmath=("fast",))


def _define(function: Any, result: Any, emit: Callable[..., Any], *forms: tuple[Any, ...], span: int = 0) -> None:
    """Compile calls whose arguments have one of the forms. emit gets any addresses, then vectors.

    An address is of span elements, or of a vector. A result of None is a vector as long as the arguments.
    """

    def vectors(*kinds: Any) -> list[Any]:
        return [kind for kind in kinds if isinstance(kind, _VectorType)]

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = vectors(*signature.args, signature.return_type, _VECTOR)[0].lanes
        given = list(zip(signature.args, values, strict=True))
        addresses = []
        if isinstance(signature.args[0], types.Array):
            addresses.append(_addresses(context, builder, signature.args, values, span or lanes))
            given = given[2:]  # the array and its index
        return emit(builder, *addresses, *(_packed(context, builder, *each, lanes) for each in given))

    def typer(*kinds: Any) -> Any:
        floats = all(
            kind.is_c_contig and kind.dtype == types.float32 for kind in kinds if isinstance(kind, types.Array)
        )
        known = floats and len(set(vectors(*kinds))) < 2 and any(all(map(isinstance, kinds, form)) for form in forms)
        return (result or vectors(*kinds)[0]) if known else None

    typers = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
    type_callable(function)(lambda _: typers[len(forms[0]) - 1])
    for form in forms:
        lower_builtin(function, *form)(code)


@type_callable(slid)  # type: ignore[untyped-decorator]
def _slid_type(_: Any) -> Any:
    return lambda one, other, lanes: _LONG if one == other == _LONG and isinstance(lanes, types.Literal) else None


@lower_builtin(slid, _VectorType, _VectorType, types.IntegerLiteral)  # type: ignore[untyped-decorator]
def _slid(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = signature.args[2].literal_value
    return _shuffled(builder, values[0], values[1], range(first, first + LINE))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, one, other: getattr(builder, name)(one, other, flags=("fast",))


def _load(builder: Any, address: Any) -> Any:
    return builder.load(*address, align=4)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, *address, align=4)


def _prefetch(builder: Any, address: Any) -> None:
    values = builder.bitcast(*address, cgutils.voidptr_t), _LANE(0), _LANE(3), _LANE(1)  # to read, into all caches
    kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), values)


def _repeated(builder: Any, address: Any) -> Any:
    value = _load(builder, address)
    return _shuffled(builder, value, value, [0] * WIDTH)


def _between(builder: Any, addresses: Any, share: Any) -> Any:
    """Neighbours are read in pairs, which is faster than two gathers."""
    parts = [builder.load(address, align=4) for address in addresses]
    while len(parts) > 2:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffled(builder, one, other, range(2 * one.type.count)) for one, other in pairs]
    at, after = (_shuffled(builder, parts[0], parts[1], range(first, 2 * WIDTH, 2)) for first in (0, 1))
    return builder.fadd(at, builder.fmul(share, builder.fsub(after, at)))


_PAIRS = (_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)
_define(load, _VECTOR, _load, (types.Array, types.Integer))
_define(load_short, _SHORT, _load, (types.Array, types.Integer))
_define(load_line, _LONG, _load, (types.Array, types.Integer))
_define(store, types.none, _store, (types.Array, types.Integer, _VectorType))
_define(prefetch, types.none, _prefetch, (types.Array, types.Integer))
_define(repeated, _VECTOR, _repeated, (types.Array, types.Integer), span=1)
_define(splat, _VECTOR, lambda _, value: value, (types.Number,))
_define(total, types.float32, lambda b, v: _call(b, "vector.reduce.fadd", _FLOAT(0), v), (_VectorType,))
_define(root, None, lambda builder, value: _call(builder, "sqrt", value), (_VectorType,))
_define(floor, _VECTOR, lambda builder, value: _call(builder, "floor", value), (_VectorType,))
_define(mirrored, _VECTOR, lambda b, value: _shuffled(b, value, value, range(WIDTH)[::-1]), (_VectorType,))
_define(between, _VECTOR, _between, (types.Array, _VectorType, _VectorType), span=2)
_define(smaller, None, lambda builder, *pair: _call(builder, "minnum", *pair), *_PAIRS)
_define(larger, None, lambda builder, *pair: _call(builder, "maxnum", *pair), *_PAIRS)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, None, _arithmetic(_instruction), *_PAIRS)
