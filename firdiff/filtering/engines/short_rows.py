"""The ends of many short channels, where they are much of the work."""

from firdiff._checks import Array
from firdiff.filtering.engines.jit import kernel
from firdiff.filtering.engines.simd import (
    VECTOR_BYTES,
    blend,
    load,
    multiply_add,
    splat,
    store,
    zeros,
)


@kernel
def multiply(x: Array, first: int, matrix: Array, mask: Array, y: Array, start: int) -> None:
    """y[row, start + c] = Σₖ x[row, first + k]·matrix[k, c], wherever mask[c] is not 0.

    The matrix has a whole number of vectors of columns.
    """
    (length, width), size, row = matrix.shape, x.shape[1], zeros(x, 1)
    for top in range(0, len(x), 4):
        # Four rows at once hide the latency of each multiply-add.
        a, b, c, d = (
            top,
            min(top + 1, len(x) - 1),
            min(top + 2, len(x) - 1),
            min(top + 3, len(x) - 1),
        )
        xa, xb, xc, xd = x[a, first:], x[b, first:], x[c, first:], x[d, first:]
        for column in range(0, width, VECTOR_BYTES // x.itemsize):
            ya = yb = yc = yd = row
            for k in range(length):
                taps = load(matrix, k * width + column, 0, row)
                ya = multiply_add(splat((xa[k],)), taps, ya)
                yb = multiply_add(splat((xb[k],)), taps, yb)
                yc = multiply_add(splat((xc[k],)), taps, yc)
                yd = multiply_add(splat((xd[k],)), taps, yd)
            wanted = load(mask, column, 0, row)
            for index, sums in ((a, ya), (b, yb), (c, yc), (d, yd)):
                i = index * size + start + column
                store(y, i, 0, blend(wanted, sums, load(y, i, 0, row)))
