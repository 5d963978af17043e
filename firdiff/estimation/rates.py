"""The rate at which to weigh the signal models.

They assume white noise and span a few hundred samples. Means over blocks of samples bring a
slow signal within that span, and make coloured noise and rounding errors nearly white.
"""

import math

import numpy as np

from firdiff._checks import Array
from firdiff.estimation.averaging import Average
from firdiff.estimation.likelihood import Posterior, weigh

# The likelihood sees at most this many segments of this many samples, or means of samples.
SEGMENTS, SEGMENT = 16, 511
# A signal that ends below this many cycles per sample is studied at a third of the rate.
SLOW = 0.03


def average_for(channels: list[Array], fs: float, deriv: int, causal: bool) -> Average:
    """Weigh the models at the lowest rate that holds the signal. A channel is rows of stretches."""
    samples, share = channels[0].shape[1], max(SEGMENTS // len(channels), 1)
    steps, waits = np.array([_rounding(x) for x in channels]).T
    floors, coarsest = steps**2 / 12 * waits, -(-samples // SEGMENT) | 1

    def average(block: int, order: int = deriv, quick: bool = True) -> Average:
        segments = np.stack([_segments(x, block, share) for x in channels])
        posterior = weigh(segments, floors / block, order, quick=quick)
        return Average(posterior, segments.shape[-1], block, fs, order, causal and not quick)

    block = max(int(min(waits.min(), samples // 40)) - 1, 0) | 1
    while block < coarsest or samples // block >= 300:
        posterior = average(block).posterior
        if _crossover(posterior) <= SLOW:
            if block >= coarsest:
                break
            block = min(3 * block, coarsest)
            continue
        level = posterior.noise * math.sqrt(block)
        smoothers = (average(k * block, 0) for k in (3, 9, 27) if samples // (k * block) >= 100)
        plateau = next(
            (one for one in smoothers if _sees_coloured_noise(one, channels, level)), None
        )
        if plateau is None:
            break
        block = plateau.block
    return average(block, quick=False)


def _crossover(posterior: Posterior) -> float:
    return sum(share * model.crossover() for model, share in posterior.shares.items())


def _sees_coloured_noise(smoother: Average, channels: list[Array], level: Array) -> bool:
    """Tell whether what passed for signal at a higher rate, with noise at `level`, is noise.

    A sensor's own filter or a held value colours its noise. That still leaves a plateau in the
    spectrum: far weaker than the signal, steady in time, and with no tone above it.
    """
    if _crossover(smoother.posterior) > 0.16 or (smoother.noise < 1.3 * level).any():
        return False
    for stretches, noise in zip(channels, smoother.noise):
        x = stretches[0]
        rest = x - smoother.run(x)
        power = abs(np.fft.rfft(rest)) ** 2 / (len(x) * noise**2)
        broad = max(band.mean() for band in np.array_split(power, min(len(power) // 20, 32)))
        weak, steady = rest.var() < 0.1 * x.var(), np.mean(rest**4) < 4.5 * rest.var() ** 2
        if not (weak and steady and broad < 2.5 and power.max() < 1.5 * math.log(len(x)) + 3):
            return False
    return True


def _segments(stretches: Array, block: int, most: int) -> Array:
    samples = stretches.shape[1]
    size = min(samples // block, SEGMENT)
    span = size * block
    count = 1 if size < SEGMENT else min(-(-samples // span), max(most // len(stretches), 1))
    starts = np.linspace(0, samples - span, count).astype(int)
    means = [stretches[:, i : i + span].reshape(-1, size, block).mean(axis=2) for i in starts]
    return np.concatenate(means)


def _rounding(x: Array) -> tuple[float, float]:
    """Return the step of a coarse encoder, or 0, and how long its rounding error keeps its course.

    A slow signal's rounding error is a sawtooth, which the models would take for signal. Its
    power gathers at low frequencies by about the number of samples between its jumps.
    """
    steps = np.diff(x).ravel()
    sizes = abs(steps[steps != 0])
    levels = np.diff(np.unique(np.concatenate([[0], sizes])))
    levels = levels[levels > 0.02 * sizes.min(initial=np.inf)]
    if not len(levels) or abs(sizes / levels.min() - np.round(sizes / levels.min())).max() > 0.05:
        return 0.0, 1.0
    changes = np.flatnonzero(abs(np.diff(steps)) > levels.min() / 2)
    if len(changes) < 8:
        return 0.0, 1.0
    waits = np.diff(changes)
    return float(levels.min()), float(np.minimum(waits, np.quantile(waits, 0.9)).mean())
