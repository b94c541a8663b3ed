"""Dot products of a sample with the rows of a weight matrix, in vector instructions.

Numba's own vectoriser widens int8 to 64 bits, and may reorder a float sum as it likes. So the
inner loop is written in LLVM's portable vector types, which compile for any processor, with VNNI
or AVX2 where there is one. A row's sum depends neither on its place nor on the pass's direction.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from clp_snn_ros.learning.jit import njit

# isort: split
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

ROWS = 4  # Summed together, to share the loads of the sample and hide each addition's latency.
LINE = 64  # Bytes in a cache line and in the widest vector. Rows hold a whole number of lines.

_I8, _I16, _I32, _F32 = ir.IntType(8), ir.IntType(16), ir.IntType(32), ir.FloatType()


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _lanes(builder: Any, vector: Any, lanes: range) -> Any:
    indices = ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, indices)


class _Float:
    operand, total = ir.VectorType(_F32, 16), ir.VectorType(_F32, 16)

    def accumulate(self, builder: Any, total: Any, weights: Any, x: Any) -> Any:
        return _call(builder, "llvm.fmuladd.v16f32", self.total, weights, x, total)


class _Portable:
    """On ARM this becomes smull and saddw."""

    operand, total = ir.VectorType(_I8, 16), ir.VectorType(_I32, 8)

    def accumulate(self, builder: Any, total: Any, weights: Any, x: Any) -> Any:
        wide = ir.VectorType(_I32, 16)
        products = builder.mul(builder.sext(weights, wide), builder.sext(x, wide))
        for half in (range(8), range(8, 16)):
            total = builder.add(total, _lanes(builder, products, half))
        return total


class _Avx2(_Portable):
    def accumulate(self, builder: Any, total: Any, weights: Any, x: Any) -> Any:
        words = [builder.sext(vector, ir.VectorType(_I16, 16)) for vector in (weights, x)]
        return builder.add(total, _call(builder, "llvm.x86.avx2.pmadd.wd", self.total, *words))


class _Vnni:
    """vpdpbusd wants one factor unsigned, so it sums (w + 128) x, and 128 x is taken off later."""

    def __init__(self, bits: int) -> None:
        self.operand = self.total = ir.VectorType(_I32, bits // 32)
        self._instruction = f"llvm.x86.avx512.vpdpbusd.{bits}"

    def accumulate(self, builder: Any, total: Any, weights: Any, x: Any) -> Any:
        sign_bits = ir.Constant(self.operand, [0x80808080] * self.operand.count)
        unsigned = builder.xor(weights, sign_bits)
        return _call(builder, self._instruction, self.total, total, unsigned, x)


def _arithmetic(dtype: Any, context: Any) -> _Float | _Portable | _Vnni:
    features = context.codegen().magic_tuple()[2].split(",")
    if dtype == types.float32:
        return _Float()
    if "+avx512vnni" in features:
        return _Vnni(512)
    if "+avxvnni" in features:
        return _Vnni(256)
    return _Avx2() if "+avx2" in features else _Portable()


@intrinsic
def _sum_rows(_: Any, weights: Any, first: Any, x: Any, y: Any) -> Any:
    """y[k] = the products of weights[k] and x, for ROWS rows from `first`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        arithmetic = _arithmetic(weights.dtype, context)
        matrix, sample, sums = (
            context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 2, 3)
        )
        index = args[1].type
        vector_bytes = context.get_abi_sizeof(arithmetic.operand)
        length = builder.udiv(builder.extract_value(matrix.strides, 0), index(vector_bytes))
        rows = [builder.add(args[1], index(k)) for k in range(ROWS)]
        totals = [cgutils.alloca_once_value(builder, arithmetic.total(None)) for _ in rows]

        def load(array: Any, position: Any) -> Any:
            vectors = builder.bitcast(array.data, arithmetic.operand.as_pointer())
            return builder.load(builder.gep(vectors, [position]), align=1)

        with cgutils.for_range(builder, length) as loop:
            inputs = load(sample, loop.index)
            for row, total in zip(rows, totals, strict=True):
                part = load(matrix, builder.add(builder.mul(row, length), loop.index))
                added = arithmetic.accumulate(builder, builder.load(total), part, inputs)
                builder.store(added, total)

        add = builder.fadd if weights.dtype == types.float32 else builder.add
        for row, total in zip(rows, totals, strict=True):
            vector = builder.load(total)
            while half := vector.type.count // 2:
                low, high = range(half), range(half, 2 * half)
                vector = add(_lanes(builder, vector, low), _lanes(builder, vector, high))
            builder.store(builder.extract_element(vector, _I32(0)), builder.gep(sums.data, [row]))

    return types.void(weights, types.intp, x, y), generate


@intrinsic
def _weight_offset(_: Any, weights: Any) -> Any:
    """What `_sum_rows` adds to each weight on this processor."""

    def generate(context: Any, *_: Any) -> Any:
        return _I32(128 if isinstance(_arithmetic(weights.dtype, context), _Vnni) else 0)

    return types.int32(weights), generate


@njit(inline="always")
def project(
    weights: NDArray[Any], count: int, x: NDArray[Any], y: NDArray[Any], backwards: bool
) -> None:
    """y[k] = weights[k] . x for the first `count` rows, in float32 or from int8 to int32.

    The arrays are padded to ROWS and LINE. A pass that starts where the last one ended finds
    those rows still in the cache.
    """
    blocks = (count + ROWS - 1) // ROWS
    for block in range(blocks):
        _sum_rows(weights, ROWS * (blocks - 1 - block if backwards else block), x, y)
    if _weight_offset(weights):
        total = np.int32(0)
        for j in range(len(x)):
            total = np.int32(total + x[j])
        for k in range(count):
            y[k] -= _weight_offset(weights) * total
