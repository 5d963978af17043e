"""How well each signal model explains the data."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from firdiff._checks import Array
from firdiff.estimation.models import POWERS, SHAPES, Model, scales, trend_degree
from firdiff.filtering.engines.jit import summing_kernel

DRAWS = 16
# The log prior gained by each step to a lower corner. Where the data cannot tell, as in pure
# noise, a wide band costs far more than a narrow one.
SLOW_PRIOR = 0.3


@dataclass(frozen=True)
class Posterior:
    """The models worth averaging with their shares, and each channel's noise."""

    shares: dict[Model, float]
    noise: Array


def weigh(segments: Array, floors: Array, deriv: int, *, quick: bool = False) -> Posterior:
    """Weigh the models on `segments` (channels × segments × samples) by restricted likelihood.

    `floors` is a variance of white noise that each channel is taken to hold beyond what shows.
    `quick` tries one shape only.
    """
    channels, count, size = segments.shape
    powers = np.vander(np.linspace(-1, 1, size), trend_degree(deriv) + 1)
    trend = np.linalg.qr(powers)[0].T
    rows = segments.reshape(-1, size) - segments.reshape(-1, size)[:, :1]
    rows = np.ascontiguousarray(np.vstack([trend, rows - rows @ trend.T @ trend]))
    freedom, white = count * (size - len(trend)), np.empty_like(rows)
    found: dict[Model, tuple[float, Array]] = {}

    def score(model: Model) -> float:
        if model not in found:
            log_determinant, trace = _whiten(model.covariance(size), rows, len(trend), white)
            squares = (white[len(trend) :] ** 2).reshape(channels, -1).sum(axis=1)
            variances = (squares + floors * count * trace) / freedom + 1e-300
            total = freedom * np.log(variances).sum() + channels * count * log_determinant
            found[model] = (-total / 2 if math.isfinite(total) else -math.inf, variances)
        return found[model][0]

    shapes = [i for i, shape in enumerate(SHAPES) if shape.smoothness >= min(deriv, 4)]
    for shape in shapes[:1] if quick else shapes:
        power = POWERS[-8]
        for scale in scales(size):
            # Climb from the last scale's best power. Both its neighbours get scored on the way.
            while True:
                near = [
                    Model(shape, scale, p) for p in (power, power - 1, power + 1) if p in POWERS
                ]
                if (best := max(near, key=score).power) == power:
                    break
                power = best

    models = sorted(found, key=lambda model: (model.shape, model.scale, model.power))
    scores = np.array([found[model][0] + SLOW_PRIOR * model.scale for model in models])
    cumulative = np.cumsum(np.exp(scores - scores.max()))
    # Evenly spaced draws stand in for the whole posterior.
    picks = Counter(np.searchsorted(cumulative, cumulative[-1] * (np.arange(DRAWS) + 0.5) / DRAWS))
    shares = {models[pick]: times / DRAWS for pick, times in picks.items()}
    return Posterior(
        shares, np.sqrt(sum(share * found[model][1] for model, share in shares.items()))
    )


@summing_kernel
def _whiten(covariance: Array, rows: Array, terms: int, white: Array) -> tuple[float, float]:
    """Levinson's recursion: turn each row into its prediction errors, scaled to unit variance.

    The first `terms` rows are the trend, which is then projected out of the others. Return the
    log determinant of the restricted likelihood, and the trace of the inverse covariance.
    """
    size = len(covariance)
    # The prediction-error filter grows to the left in one buffer, and reversed to the right.
    forward, backward = np.zeros(size), np.zeros(size)
    forward[-1] = backward[0] = 1.0
    variance, log_determinant, trace = covariance[0], 0.0, 0.0
    for n in range(size):
        taps, norm, reflection = forward[size - 1 - n :], 0.0, 0.0
        if not variance > 0:
            return np.inf, np.inf
        for row in range(len(rows)):
            signal, error = rows[row], 0.0
            for k in range(n + 1):
                error += taps[k] * signal[k]
            white[row, n] = error / math.sqrt(variance)
        later = covariance[1:]
        for k in range(min(n + 1, size - 1)):
            norm += taps[k] * taps[k]
            reflection += taps[k] * later[k]
        log_determinant, trace = log_determinant + math.log(variance), trace + norm / variance
        if n + 1 < size:
            reflection, taps = -reflection / variance, forward[size - 2 - n :]
            for k in range(n + 2):
                taps[k], backward[k] = (
                    taps[k] + reflection * backward[k],
                    backward[k] + reflection * taps[k],
                )
            variance *= 1 - reflection * reflection
    for term in range(terms):
        basis, square = white[term], 0.0
        for k in range(size):
            square += basis[k] * basis[k]
        log_determinant += math.log(square)
        for row in range(term + 1, len(rows)):
            signal, part = white[row], 0.0
            for k in range(size):
                part += basis[k] * signal[k]
            for k in range(size):
                signal[k] -= part / square * basis[k]
    return log_determinant, trace
