"""The Numba code.

Each convolution engine fills y[i] = Σₖ taps[L − 1 − k]·x[i + k·stride] for flat, contiguous
arrays with len(x) = len(y) + (L − 1)·stride. The stride is the number of interleaved channels.
"""
