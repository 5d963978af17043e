"""`nan="omit"`: redo the outputs that missing samples have spoilt."""

import numpy as np

from firdiff._checks import Array
from firdiff.filtering.edges import PADDINGS, Aligned, pad
from firdiff.filtering.engines.refit import refit
from firdiff.taps.basis import Basis, window_basis


def refit_missing(plan: Aligned, x: Array, y: Array, axis: int, edge: str) -> None:
    if x.dtype.kind not in "fc" or np.isfinite(x).all():
        return
    x, y = np.moveaxis(x, axis, -1), np.moveaxis(y, axis, -1)
    channels = np.argwhere(~np.isfinite(x).all(axis=-1))
    fitter = _Fitter(plan)
    for channel in map(tuple, channels):
        signal = x[channel]
        parts = [(np.real, y[channel].real), *[(np.imag, y[channel].imag)] * np.iscomplexobj(y)]
        for part, outputs in parts:
            values = np.where(np.isfinite(signal), part(signal), np.nan).astype(float)
            fitter.mend(values, outputs, edge)


class _Fitter:
    def __init__(self, plan: Aligned) -> None:
        self.plan, taps = plan, plan.design.taps
        if plan.basis:
            self.inner = self.outer = plan.basis
        else:
            # Taps with no fit of their own get one that leans on the samples they lean on.
            rising, falling = (
                np.maximum.accumulate(abs(taps)),
                np.maximum.accumulate(abs(taps[::-1])),
            )
            envelope = np.minimum(rising, falling[::-1]) / abs(taps).max()
            self.inner = window_basis(np.maximum(envelope**2, 1e-8), plan.fit_degree)
            self.outer = window_basis(np.ones(len(taps)), plan.fit_degree)

    def mend(self, x: Array, y: Array, edge: str) -> None:
        plan, length = self.plan, len(self.plan.design)
        start, stop = plan.inside(len(x))
        if edge == "fit":
            for lo, hi, first in ((0, start, 0), (stop, len(x), len(x) - length)):
                if lo < hi and np.isnan(x[first : first + length]).any():
                    targets = self.outer.targets(
                        plan.ages(lo - first, hi - first), plan.design.deriv
                    )
                    targets = targets.T * plan.design.fs**plan.design.deriv
                    ends = np.full(hi - lo, first + length - 1)
                    y[lo:hi] = self._solve(x, ends, self.outer, np.zeros(length), targets)
        if edge in PADDINGS:
            x = pad(x, 0, -plan.head, len(x) + plan.shift, edge)
        elif edge != "valid":
            x, y = x[start - plan.head :], y[start:stop]
        gaps = np.concatenate([[0], np.cumsum(np.isnan(x))])
        spoilt = np.flatnonzero((gaps[length:] > gaps[:-length])[: len(y)])
        taps = plan.design.taps
        targets = (self.inner.values @ taps)[None]
        y[spoilt] = self._solve(x, spoilt + length - 1, self.inner, taps, targets)

    def _solve(self, x: Array, ends: Array, basis: Basis, taps: Array, targets: Array) -> Array:
        outputs = np.empty(len(ends))
        refit(x, ends, basis.values, basis.weights, taps.copy(), targets.copy(order="C"), outputs)
        return outputs
