"""A vector register of interleaved complex64 numbers, for compiled code.

Numba has no vector type, and its loop vectoriser keeps no block of sums in registers. These
intrinsics emit portable LLVM vector instructions. Offsets and counts are in complex numbers,
into C-contiguous complex64 arrays, and are not checked.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, register_model

_features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 8 if "+avx512f" in _features else 4

_FLOATS = 2 * LANES
_I32 = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), _FLOATS)
_INDICES = ir.VectorType(_I32, _FLOATS)
_PAIRS = ir.Constant(_INDICES, [i ^ 1 for i in range(_FLOATS)])


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="spsim.vector")


def _model(manager: Any, kind: Any) -> Any:
    return models.PrimitiveModel(manager, kind, _VECTOR)


register_model(_VectorType)(_model)
_vector = _VectorType()


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, _FLOATS), None)
    first = builder.insert_element(empty, value, _I32(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INDICES, None))


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _mask(builder: Any, count: Any) -> Any:
    floats = _splat(builder, builder.trunc(builder.add(count, count), _I32))
    return builder.icmp_signed("<", ir.Constant(_INDICES, list(range(_FLOATS))), floats)


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    suffix = f"v{_FLOATS}f32" if a.type == _VECTOR else "f32"
    return _call(builder, f"llvm.fmuladd.{suffix}", a.type, a, b, c)


@_intrinsic
def empty_sum(typing: Any) -> Any:
    """A running sum for `add_product`: real parts times b, and imaginary parts times b."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, [ir.Constant(_VECTOR, None)] * 2)

    return types.UniTuple(_vector, 2)(), emit


@_intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """The next LANES numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, _VECTOR), align=4)

    return _vector(array, types.intp), emit


@_intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write LANES numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, _VECTOR), align=4)

    return types.void(array, types.intp, _vector), emit


@_intrinsic
def load_some(typing: Any, array: Any, offset: Any, count: Any) -> Any:
    """For rows without padding: the next min(count, LANES) numbers, then zeros."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, _VECTOR)
        rest = _I32(4), _mask(builder, args[2]), ir.Constant(_VECTOR, None)
        return _call(builder, f"llvm.masked.load.v{_FLOATS}f32.p0", _VECTOR, address, *rest)

    return _vector(array, types.intp, types.intp), emit


@_intrinsic
def store_some(typing: Any, array: Any, offset: Any, count: Any, value: Any) -> Any:
    """For rows without padding: write the first min(count, LANES) numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, _VECTOR)
        name = f"llvm.masked.store.v{_FLOATS}f32.p0"
        _call(builder, name, ir.VoidType(), args[3], address, _I32(4), _mask(builder, args[2]))

    return types.void(array, types.intp, types.intp, _vector), emit


@_intrinsic
def add_product(typing: Any, array: Any, offset: Any, b: Any, sums: Any) -> Any:
    """The running sum `sums`, plus the one number at `offset` times the vector b."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, ir.FloatType())
        parts = []
        for part in range(2):
            a = _splat(builder, builder.load(builder.gep(address, [_I32(part)])))
            parts.append(_fma(builder, a, args[2], builder.extract_value(args[3], part)))
        return context.make_tuple(builder, signature.return_type, parts)

    return sums(array, types.intp, _vector, sums), emit


@_intrinsic
def finish(typing: Any, sums: Any, sign: Any) -> Any:
    """Σ a·b of a running sum for sign 1, and Σ a*·b for sign −1."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imaginary = (builder.extract_value(args[0], part) for part in range(2))
        signs = builder.fmul(_splat(builder, args[1]), ir.Constant(_VECTOR, [-1.0, 1.0] * LANES))
        return _fma(builder, builder.shuffle_vector(imaginary, imaginary, _PAIRS), signs, real)

    return _vector(sums, types.float32), emit


def _elementwise(operation: str) -> Callable[..., Any]:
    def define(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            second = args[1] if b == _vector else _splat(builder, args[1])
            return getattr(builder, operation)(args[0], second)

        return _vector(_vector, _vector if b == _vector else types.float32), emit

    return _intrinsic(define)


# Of a vector with a vector or a real number, on real and imaginary parts alike.
plus, minus, times = (_elementwise(operation) for operation in ("fadd", "fsub", "fmul"))


@_intrinsic
def zero(typing: Any) -> Any:
    return _vector(), lambda *_: ir.Constant(_VECTOR, None)


@_intrinsic
def turned(typing: Any, a: Any) -> Any:
    """j·a."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        swapped = builder.shuffle_vector(args[0], args[0], _PAIRS)
        return builder.fmul(swapped, ir.Constant(_VECTOR, [-1.0, 1.0] * LANES))

    return _vector(_vector), emit


@_intrinsic
def total(typing: Any, a: Any) -> Any:
    """The sum of all real and imaginary parts."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], LANES
        while half:
            other = ir.Constant(_INDICES, [i ^ half for i in range(_FLOATS)])
            value, half = (
                builder.fadd(value, builder.shuffle_vector(value, value, other)),
                half // 2,
            )
        return builder.extract_element(value, _I32(0))

    return types.float32(_vector), emit


@_intrinsic
def whole_between(typing: Any, a: Any, top: Any) -> Any:
    """Each part as the nearest whole number from 0 to `top`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = _call(builder, f"llvm.rint.v{_FLOATS}f32", _VECTOR, args[0])
        for test, bound in ((">", ir.Constant(_VECTOR, None)), ("<", _splat(builder, args[1]))):
            value = builder.select(builder.fcmp_ordered(test, value, bound), value, bound)
        return value

    return _vector(_vector, types.float32), emit


@_intrinsic
def nonzero(typing: Any, a: Any) -> Any:
    """An integer whose bit i is set if number i is not +0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = builder.bitcast(args[0], ir.VectorType(ir.IntType(64), LANES))
        flags = builder.icmp_unsigned("!=", words, ir.Constant(words.type, None))
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_vector), emit


@_intrinsic
def gray_distance(typing: Any, a: Any, b: Any) -> Any:
    """For whole numbers below 16, the bits in which their Gray codes differ."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both = builder.xor(*(builder.fptosi(value, _INDICES) for value in args))
        gray = builder.xor(both, builder.lshr(both, ir.Constant(_INDICES, [1] * _FLOATS)))
        return builder.sitofp(_call(builder, f"llvm.ctpop.v{_FLOATS}i32", _INDICES, gray), _VECTOR)

    return _vector(_vector, _vector), emit


@_intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c on float32 scalars, rounded alike in a loop's vector part and in its remainder."""
    real = types.float32
    return real(real, real, real), lambda _, builder, __, args: _fma(builder, *args)


@_intrinsic
def float_bits(typing: Any, value: Any) -> Any:
    """The bits of a float32, as an int32."""
    return types.int32(types.float32), lambda _, builder, __, args: builder.bitcast(args[0], _I32)


@_intrinsic
def bits_float(typing: Any, value: Any) -> Any:
    """The float32 that has these bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.FloatType())

    return types.float32(types.int32), emit
