"""Test vectors: an input, and the output that a right implementation gives bit for bit."""

import random

import numpy as np

from firdiff.formats.job import Job


def vectors(job: Job) -> str:
    """Return CSV with the columns input and output, from a history of zeros."""
    length = len(job.values)
    if job.fixed:
        taps, top = job.values.astype(object), 2 ** (job.shift or 15) - 1
        draw = random.Random(0).random
        worst = [top if tap > 0 else -top - 1 for tap in taps[::-1]]
        ramp = [(k - length) * max(top // (2 * length), 1) for k in range(min(2 * length, top))]
        noise = [int((2 * draw() - 1) * top) for _ in range(64)]
        x = np.array([0, top, *[0] * length, *[top // 2] * length, *ramp, *worst, *noise], object)
        x = x.clip(-top - 1, top)
        y = np.convolve(x, taps)[: len(x)] >> job.shift
    else:
        # Sums of floats depend on their order. Lone powers of two leave nothing to round.
        x = np.zeros(2 * length + 2)
        x[[1, length + 2]] = 0.5, -0.25
        y = np.convolve(x, job.values)[: len(x)] + 0.0
    return "input,output\n" + "".join(f"{a!r},{b!r}\n" for a, b in zip(x.tolist(), y.tolist()))
