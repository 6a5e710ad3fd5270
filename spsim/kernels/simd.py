"""Gives compiled code a vector register of interleaved complex numbers.

Numba has no vector type, and its loop vectoriser keeps no block of sums in registers. These
intrinsics emit portable LLVM vector instructions, in the precision of the arrays that they are
given. Offsets and counts are in complex numbers, into C-contiguous arrays, and are not checked.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from spsim.kernels.numba_internals import declare_function, processor_features

_REGISTER_BITS = 512 if "+avx512f" in processor_features() else 256
_I32 = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, real: Any) -> None:
        self.real, self.parts = real, _REGISTER_BITS // real.bitwidth
        super().__init__(name=f"spsim.vector({real})")


def _llvm(kind: _Vector) -> Any:
    return ir.VectorType(
        ir.FloatType() if kind.real.bitwidth == 32 else ir.DoubleType(), kind.parts
    )


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _llvm(kind)))


def _vector_of(array: Any) -> _Vector:
    return _Vector(array.dtype.underlying_float)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _suffix(kind: Any) -> str:
    if isinstance(kind, ir.VectorType):
        return f"v{kind.count}{kind.element.intrinsic_name}"
    return str(kind.intrinsic_name)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(declare_function(builder.module, kind, name), values)


def _integers(values: Any) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(_I32, len(values)), values)


def _splat(builder: Any, value: Any, parts: int) -> Any:
    first = builder.insert_element(
        ir.Constant(ir.VectorType(value.type, parts), None), value, _I32(0)
    )
    return builder.shuffle_vector(first, first, _integers([0] * parts))


def _swapped(builder: Any, value: Any, distance: int = 1) -> Any:
    order = _integers(i ^ distance for i in range(value.type.count))
    return builder.shuffle_vector(value, value, order)


def _signs(kind: Any) -> Any:
    return ir.Constant(kind, [-1.0, 1.0] * (kind.count // 2))


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _mask(builder: Any, count: Any, parts: int) -> Any:
    floats = _splat(builder, builder.trunc(builder.add(count, count), _I32), parts)
    return builder.icmp_signed("<", _integers(range(parts)), floats)


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return _call(builder, f"llvm.fmuladd.{_suffix(a.type)}", a.type, a, b, c)


@_intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """Return how many of this array's numbers a vector holds."""
    count = _vector_of(array).parts // 2
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@_intrinsic
def zero(typing: Any, array: Any) -> Any:
    """Return a vector of zeros in this array's precision."""
    vector = _vector_of(array)
    return vector(array), lambda *_: ir.Constant(_llvm(vector), None)


@_intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """Return a vector of the numbers from `offset` on."""
    vector = _vector_of(array)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, _llvm(vector)), align=4)

    return vector(array, types.intp), emit


@_intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write a vector to the array, from `offset` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=4)

    return types.void(array, types.intp, _vector_of(array)), emit


@_intrinsic
def load_some(typing: Any, array: Any, offset: Any, count: Any) -> Any:
    """Return a vector of up to `count` numbers and then zeros, for rows without padding."""
    vector = _vector_of(array)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = _llvm(vector)
        address = _address(context, builder, signature, args, kind)
        rest = _I32(4), _mask(builder, args[2], vector.parts), ir.Constant(kind, None)
        return _call(builder, f"llvm.masked.load.{_suffix(kind)}.p0", kind, address, *rest)

    return vector(array, types.intp, types.intp), emit


@_intrinsic
def store_some(typing: Any, array: Any, offset: Any, count: Any, value: Any) -> Any:
    """Write up to `count` numbers of a vector, for rows without padding."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = args[3].type
        address = _address(context, builder, signature, args, kind)
        # Masked stores are slow on some processors, so only a row's end takes one.
        with builder.if_else(builder.icmp_signed(">=", args[2], args[2].type(kind.count // 2))) as (
            whole,
            part,
        ):
            with whole:
                builder.store(args[3], address, align=4)
            with part:
                name, mask = (
                    f"llvm.masked.store.{_suffix(kind)}.p0",
                    _mask(builder, args[2], kind.count),
                )
                _call(builder, name, ir.VoidType(), args[3], address, _I32(4), mask)

    return types.void(array, types.intp, types.intp, _vector_of(array)), emit


@_intrinsic
def add_product(typing: Any, array: Any, offset: Any, b: Any, sums: Any) -> Any:
    """Return a running sum plus a·b, for the one number a at `offset` and the vector b.

    A running sum is two vectors, Σ Re(a)·b and Σ Im(a)·b, which `finish` joins.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, args[2].type.element)
        parts = []
        for part in range(2):
            a = _splat(builder, builder.load(builder.gep(address, [_I32(part)])), b.parts)
            parts.append(_fma(builder, a, args[2], builder.extract_value(args[3], part)))
        return context.make_tuple(builder, signature.return_type, parts)

    return sums(array, types.intp, _vector_of(array), sums), emit


@_intrinsic
def add_scaled(typing: Any, array: Any, offset: Any, b: Any, running: Any) -> Any:
    """Return `running` + a·b, for the vector b and element `offset` of a real array as a."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a = builder.load(_address(context, builder, signature, args, args[2].type.element))
        return _fma(builder, _splat(builder, a, b.parts), args[2], args[3])

    return (b(array, types.intp, b, b), emit) if array.dtype == b.real else None


@_intrinsic
def finish(typing: Any, sums: Any, sign: Any) -> Any:
    """Turn a running sum into Σ a·b for sign 1, or into Σ a*·b for sign −1."""
    vector = sums.dtype

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imaginary = (builder.extract_value(args[0], part) for part in range(2))
        signs = builder.fmul(_splat(builder, args[1], vector.parts), _signs(real.type))
        return _fma(builder, _swapped(builder, imaginary), signs, real)

    return vector(sums, vector.real), emit


def _elementwise(operation: str) -> Callable[..., Any]:
    def define(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            second = args[1] if b == a else _splat(builder, args[1], a.parts)
            return getattr(builder, operation)(args[0], second)

        return a(a, a if b == a else a.real), emit

    return _intrinsic(define)


# Of a vector with a vector or a real number, on real and imaginary parts alike.
plus, minus, times, over = map(_elementwise, ("fadd", "fsub", "fmul", "fdiv"))


def _part(builder: Any, value: Any, part: int) -> Any:
    """Copy each number's real part (0) or imaginary part (1) into both of its places."""
    order = _integers(i // 2 * 2 + part for i in range(value.type.count))
    return builder.shuffle_vector(value, value, order)


@_intrinsic
def add_each(typing: Any, a: Any, b: Any, sums: Any) -> Any:
    """Add each number of the vector a, times its own number of b, to a running sum."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        old = (builder.extract_value(args[2], part) for part in range(2))
        new = [_fma(builder, _part(builder, args[0], i), args[1], c) for i, c in enumerate(old)]
        return context.make_tuple(builder, signature.return_type, new)

    return sums(a, a, sums), emit


@_intrinsic
def positive_real(typing: Any, a: Any) -> Any:
    """Return max(Re a, 0) in both parts of each number, which suits `times` and `over`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, nothing = _part(builder, args[0], 0), ir.Constant(args[0].type, None)
        return builder.select(builder.fcmp_ordered(">", real, nothing), real, nothing)

    return a(a), emit


@_intrinsic
def turned(typing: Any, a: Any) -> Any:
    """Return j·a, which is a turned by 90°."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(_swapped(builder, args[0]), _signs(args[0].type))

    return a(a), emit


@_intrinsic
def total(typing: Any, a: Any) -> Any:
    """Return the sum of all real and imaginary parts of a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], a.parts // 2
        while half:
            value, half = builder.fadd(value, _swapped(builder, value, half)), half // 2
        return builder.extract_element(value, _I32(0))

    return a.real(a), emit


@_intrinsic
def whole_between(typing: Any, a: Any, top: Any) -> Any:
    """Round each real and imaginary part to the nearest whole number from 0 to `top`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = args[0].type
        value = _call(builder, f"llvm.rint.{_suffix(kind)}", kind, args[0])
        bounds = ir.Constant(kind, None), _splat(builder, args[1], a.parts)
        for test, bound in zip("><", bounds, strict=True):
            value = builder.select(builder.fcmp_ordered(test, value, bound), value, bound)
        return value

    return a(a, a.real), emit


@_intrinsic
def nonzero(typing: Any, a: Any) -> Any:
    """Return an integer whose bit i is set if number i of the vector is not zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = builder.fcmp_unordered("!=", args[0], ir.Constant(args[0].type, None))
        real, imaginary = (
            builder.shuffle_vector(parts, parts, _integers(range(part, a.parts, 2)))
            for part in range(2)
        )
        flags = builder.bitcast(builder.or_(real, imaginary), ir.IntType(a.parts // 2))
        return builder.zext(flags, ir.IntType(64))

    return types.int64(a), emit


@_intrinsic
def gray_distance(typing: Any, a: Any, b: Any) -> Any:
    """Count the bits in which the Gray codes of whole numbers below 16 differ, part by part."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ones = _integers([1] * a.parts)
        both = builder.xor(*(builder.fptosi(value, ones.type) for value in args))
        gray = builder.xor(both, builder.lshr(both, ones))
        count = _call(builder, f"llvm.ctpop.{_suffix(ones.type)}", ones.type, gray)
        return builder.sitofp(count, args[0].type)

    return a(a, a), emit


@_intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c in float32, rounded alike in a loop's vector part and in its remainder."""
    real = types.float32
    return real(real, real, real), lambda _, builder, __, args: _fma(builder, *args)


@_intrinsic
def float_bits(typing: Any, value: Any) -> Any:
    """Return the bits of a float32, as an int32."""
    return types.int32(types.float32), lambda _, builder, __, args: builder.bitcast(args[0], _I32)


@_intrinsic
def bits_float(typing: Any, value: Any) -> Any:
    """Return the float32 that has these bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.FloatType())

    return types.float32(types.int32), emit
