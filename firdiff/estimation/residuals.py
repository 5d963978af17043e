"""What an estimator leaves out: the samples, less the smooth signal whose derivative it gives."""

from dataclasses import replace

import numpy as np

from firdiff._checks import Array
from firdiff._warnings import warn
from firdiff.analysis.passing import smoother_of
from firdiff.estimation.estimators import Estimator, Fitted, Given
from firdiff.estimation.plan import Plan
from firdiff.estimation.record import Record
from firdiff.estimation.tuned import Tuned
from firdiff.filtering.edges import aligned
from firdiff.taps.sampling import design as sample_kernel


def left_out(plan: Plan, record: Record) -> Array:
    """For a record of one channel. It is NaN near the ends, for taps that come from no fit."""
    estimator, clock = plan.estimator_of(0), plan.clock
    fit = _own_fit(estimator)
    smoother = fit or Given(smoother_of(estimator.design))
    request = replace(plan.request, deriv=0, with_errors=False)
    rest = np.empty(clock.samples)
    for result in Plan(request, clock, [(smoother, None)]).results(record):
        rest[result.start : result.start + result.x.shape[1]] = (result.x - result.values)[0]
    if fit is None:
        placed = aligned(smoother.design)
        for edge in (0, *clock.breaks.tolist(), clock.samples):
            rest[max(edge - placed.shift, 0) : max(edge + placed.head, 0)] = np.nan
        if np.isnan(rest).all():
            warn("The recording is too short to show what these taps leave out.")
    return rest


def _own_fit(estimator: Estimator) -> Estimator | None:
    """Return the same fit, evaluated and not differentiated."""
    if isinstance(estimator, Fitted):
        return replace(estimator, deriv=0)
    if isinstance(estimator, Tuned):
        return replace(estimator, wiener=estimator.wiener.smoother())
    made = estimator.design
    if made.parameters.get("method") != "kernel":
        return None
    recipe = {key: made.parameters[key] for key in ("weight", "rule", "correction", "nulls")}
    degree, delay = made.parameters["degree"], aligned(made).shift
    return Given(sample_kernel(len(made), degree, 0, fs=made.fs, delay=delay, **recipe))
