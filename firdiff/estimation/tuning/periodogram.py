"""The measured spectrum of even runs of samples."""

from dataclasses import dataclass

import numpy as np

from firdiff._checks import Array

# Each band is this much wider than a bin times its number, so they are even on a log axis.
BAND_WIDTH = 0.15


@dataclass(frozen=True)
class Periodogram:
    """Power at frequencies in cycles per sample. `counts` are the independent bins in each."""

    frequencies: Array
    power: Array
    counts: Array

    def __getitem__(self, part: Array | slice) -> "Periodogram":
        return Periodogram(self.frequencies[part], self.power[part], self.counts[part])

    def in_bands(self) -> "Periodogram":
        starts = [0]
        while (following := starts[-1] + max(1, int(BAND_WIDTH * starts[-1]))) < len(self.power):
            starts.append(following)
        sizes = np.diff([*starts, len(self.power)])
        return Periodogram(
            np.add.reduceat(self.frequencies, starts) / sizes,
            np.add.reduceat(self.power, starts) / sizes,
            np.add.reduceat(self.counts, starts),
        )


def periodogram(runs: list[Array], order: int, ramp: float) -> Periodogram:
    """Difference each run `order` times, which keeps a strong slow signal from leaking upwards.

    `ramp` is the share of a run that is faded at each end.
    """
    from scipy import fft

    size = max(map(len, runs)) - order
    power, energy, samples = np.zeros(size // 2), 0.0, 0
    for run in runs:
        z = np.diff(run, order)
        inside = (np.minimum(np.arange(len(z)), np.arange(len(z))[::-1]) + 0.5) / len(z)
        taper = np.sin(np.pi / 2 * np.minimum(inside / ramp, 1)) ** 2
        power += abs(fft.rfft((z - z @ taper / taper.sum()) * taper, size)[1:]) ** 2
        energy, samples = energy + taper @ taper, samples + len(z)
    frequencies = fft.rfftfreq(size)[1:]
    power /= energy * (2 * np.sin(np.pi * frequencies)) ** (2 * order)
    return Periodogram(frequencies, power, np.full(len(power), samples / size))
