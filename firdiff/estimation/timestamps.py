"""Timestamps: to seconds without loss, and whether they are evenly spaced."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from firdiff._checks import Array

# Stamps this close to an even grid, in sampling intervals, are on it.
JITTER = 1e-6
# A gap is a step this many times the upper quartile of the 16 steps on either side.
GAP = 10


@dataclass(frozen=True)
class Clock:
    """`fs` is the mean rate. `seconds` count from the first sample, or are None if even."""

    fs: float
    seconds: Array | None = None


def clock_of(t: Any, samples: int) -> Clock:
    seconds, blur = to_seconds(t)
    if seconds.shape != (samples,):
        raise ValueError(
            f"t must hold one time for each of the {samples} samples, not shape {seconds.shape}."
        )
    survey = Survey()
    survey.add(seconds, lambda index: f"t[{index}]")
    return Clock(survey.fs, None if survey.is_even([seconds], blur) else seconds)


class Survey:
    """What is known of a record's stamps, taken in block by block. They count from 0."""

    def __init__(self) -> None:
        self.samples = self.repeats = 0
        self.first_repeat, self.latest = "", np.empty(0)
        self.shortest, self.longest = np.inf, 0.0
        # The index and time of the first and the last change in the stamps.
        self.ticks: list[tuple[int, float]] = []

    def add(self, seconds: Array, name: Callable[[int], str]) -> None:
        """Take in more stamps. `name` says where the one at an index is, for errors."""
        steps = np.diff(seconds, prepend=self.latest[-1] if self.samples else -np.inf)
        if (steps < 0).any():
            index = int(np.argmax(steps < 0))
            raise ValueError(
                f"Time runs backwards at {name(index)}, by {-steps[index]:g} s. "
                "If the clock wraps and the samples are evenly spaced, give the rate (fs=, or "
                "--fs). Otherwise split or sort the record."
            )
        self.shortest = min(self.shortest, steps.min())
        self.longest = max(self.longest, steps[np.isfinite(steps)].max(initial=0))
        changes = np.flatnonzero((steps > 0) & np.isfinite(steps))
        self.ticks += [
            (self.samples + int(i), float(seconds[i])) for i in (*changes[:1], *changes[-1:])
        ]
        del self.ticks[1:-1]
        repeats = np.flatnonzero(steps == 0)
        self.first_repeat = self.first_repeat or (name(int(repeats[0])) if len(repeats) else "")
        self.samples, self.repeats = self.samples + len(seconds), self.repeats + len(repeats)
        self.latest = np.concatenate([self.latest, seconds[-4096:]])[-4096:]

    @property
    def fs(self) -> float:
        """The rate from the whole span, which rounding in print barely touches."""
        coarse = self.repeats > max(self.samples / 3, 2)
        if coarse and len(set(self.ticks)) == 2:
            # The first and last stamps may be a whole tick off, but a change marks its instant.
            (first, start), (last, stop) = self.ticks
            return (last - first) / (stop - start)
        if coarse or not self.latest[-1:].any():
            raise ValueError("Time hardly advances. Give the sample rate instead (fs=, or --fs).")
        return (self.samples - 1) / float(self.latest[-1])

    def is_even(self, blocks: Iterable[Array], blur: float) -> bool:
        """Given all the stamps again, tell whether only rounding keeps them off an even grid."""
        step, stray, done = 1 / self.fs, 0.0, 0
        for seconds in blocks:
            stray = max(stray, abs(seconds - np.arange(done, done + len(seconds)) * step).max())
            done += len(seconds)
        if stray <= JITTER * step + min(2 * blur, step / 4):
            return True
        # Where the step is about one printed unit, a lost or doubled sample looks like rounding.
        unit = resolution(self.latest, blur)
        # Rounding also leaves just two sizes of step, which a few samples can show by chance.
        rounded = self.samples >= 12 and np.ptp(np.diff(self.latest)) < 1.5 * unit
        if rounded and stray <= unit + 2 * blur and abs(step / unit - 1) > 0.05:
            return True
        # A few repeats are two readings of one instant. Many are stamps of batches.
        if self.repeats > max(self.samples / 10, 2):
            raise ValueError(
                f"{self.repeats} of {self.samples} times repeat the one before, first at "
                f"{self.first_repeat}, and the rate is not steady. If the samples are evenly "
                "spaced, give the rate (fs=, or --fs)."
            )
        return False


def to_seconds(t: Any) -> tuple[Array, float]:
    """Return the seconds since the first stamp, and how far their number type blurs them."""
    stamps = _as_array(t)
    if stamps.ndim != 1 or not len(stamps):
        raise ValueError(f"t must be a flat list of times, not shape {stamps.shape}.")
    missing = np.isnat(stamps) if stamps.dtype.kind in "mM" else ~np.isfinite(stamps)
    if missing.any():
        raise ValueError(f"t[{missing.argmax()}] is missing. Every sample needs a time.")
    if stamps.dtype.kind in "mM":
        if np.datetime_data(stamps.dtype)[0] in "YM":
            stamps = stamps.astype(f"{stamps.dtype.kind}8[s]")
        return (stamps - stamps[0]) / np.timedelta64(1, "s"), 0.0
    if stamps.dtype.kind == "f":
        return stamps.astype(float) - float(stamps[0]), float(np.spacing(abs(stamps).max()))
    ticks = stamps.astype(np.int64) - stamps[:1].astype(np.int64)
    first, step = float(stamps[0]), ticks[-1] / max(len(ticks) - 1, 1)
    # Which of s, ms and µs would make the first stamp a date in this century.
    epoch = [1e9 < first / per_second < 4.2e9 for per_second in (1, 1e3, 1e6)]
    if first >= 1e17 or (step >= 1e5 and not any(epoch[1:])):
        return ticks / 1e9, 0.0
    if (step < 10 and first < 1e9) or epoch[0]:
        return ticks.astype(float), 0.0
    raise ValueError(
        f"t holds integers from {stamps[0]} to {stamps[-1]}, whose unit is unclear. Name it "
        "with t.astype('timedelta64[ns]') (or s, ms, us), or pass seconds as floats."
    )


def resolution(seconds: Array, blur: float) -> float:
    """Return the largest power of ten that every step is a multiple of, or 0."""
    steps = np.diff(seconds)
    noise = 2 * max(blur, float(np.spacing(abs(seconds).max())))
    if not steps.any():
        return 0.0
    unit = 10.0 ** np.floor(np.log10(steps.max() + noise))
    while unit > 8 * noise:
        if abs(steps - unit * np.round(steps / unit)).max() <= noise:
            return float(unit)
        unit /= 10
    return 0.0


def gaps(seconds: Array) -> Array:
    """Return the index of each sample that follows a step far longer than those around it."""
    steps = np.diff(seconds)
    if len(steps) < 3:
        return np.empty(0, int)
    padded, found = np.pad(steps, 16, "reflect"), [np.empty(0, int)]
    around = np.lib.stride_tricks.sliding_window_view(padded, 33)
    # A cheap first cut: a gap is also long beside one of its neighbours.
    suspects = np.flatnonzero(steps > GAP * np.minimum(padded[15:-17], padded[17:-15]))
    for some in np.array_split(suspects, len(suspects) // 50_000 + 1):
        sides = np.sort(np.stack([around[some, :16], around[some, 17:]]), axis=-1)
        usual = sides[..., 11].max(axis=0)
        found.append(some[(steps[some] > GAP * usual) & (usual > 0)] + 1)
    return np.concatenate(found)


def warn_of_gaps(seconds: Array, breaks: Array) -> None:
    if len(breaks):
        start, stop = seconds[breaks[0] - 1 : breaks[0] + 1]
        warnings.warn(
            f"The record has long gaps in time, and no fit crosses them. The first lasts "
            f"{stop - start:.4g} s and begins {start:.6g} s after the first sample.",
            stacklevel=3,
        )


def _as_array(t: Any) -> Array:
    if getattr(getattr(t, "dtype", None), "tz", None) is not None:
        # pandas: an aware clock goes through UTC, so daylight saving makes no jump.
        return np.asarray(t.to_numpy(dtype=f"datetime64[{t.dtype.unit}]"))
    stamps = np.asarray(t)
    if stamps.dtype == object and stamps.size:
        first = stamps.flat[0]
        if getattr(first, "tzinfo", None) is not None:
            stamps = np.array([s.replace(tzinfo=None) - s.utcoffset() for s in stamps], object)
        if hasattr(first, "toordinal") or hasattr(first, "total_seconds"):
            return stamps.astype("M8[us]" if hasattr(first, "toordinal") else "m8[us]")
    if stamps.dtype.kind not in "iufmM":
        raise TypeError(
            f"t must hold seconds, integer nanoseconds or datetimes, not {stamps.dtype}."
        )
    return stamps
