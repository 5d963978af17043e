"""`derivative` with no settings beside PyNumDiff's optimised methods, on its own simulations."""

import time
import warnings
from importlib.util import find_spec

import numpy as np
from timing import machine, publish, table

import firdiff

SIMULATIONS = ("sine", "triangle", "pop_dyn", "linear_autonomous", "pi_cruise_control", "lorenz_x")
# Seeds below 1000 were used to develop the method.
FIRST_SEED = 7001


def main() -> None:
    if not find_spec("pynumdiff"):
        print("PyNumDiff is not installed.")
        return
    warnings.simplefilter("ignore")
    from pynumdiff import rtsdiff, savgoldiff
    from pynumdiff.optimize import optimize
    from pynumdiff.utils import simulate

    firdiff.derivative(np.random.default_rng(0).standard_normal(400), fs=100)
    rows, cases = [], [(name, level) for name in SIMULATIONS for level in (0.1, 0.5)]
    for seed, (name, level) in enumerate(cases, FIRST_SEED):
        x, _, truth = getattr(simulate, name)(
            4, noise_parameters=(0, level), random_seed=seed, dt=0.01
        )
        start = time.perf_counter()
        estimates = [firdiff.derivative(x, fs=100)]
        middle = time.perf_counter()
        for method in (savgoldiff, rtsdiff):
            for limit in (1, 3):
                settings = optimize(method, x, 0.01, bandlimit=limit)[0]
                estimates.append(method(x, 0.01, **settings)[1])
        ours, *theirs = (float(np.sqrt(np.mean((y - truth) ** 2))) for y in estimates)
        rows.append(
            [
                name,
                level,
                ours,
                min(theirs),
                ours / min(theirs),
                middle - start,
                (time.perf_counter() - middle) / 4,
            ]
        )
    ratios = [row[4] for row in rows]
    header = [
        "Signal",
        "Noise",
        "firdiff",
        "PyNumDiff",
        "Ratio",
        "firdiff (s)",
        "One optimisation (s)",
    ]
    summary = f"The geometric mean of the ratios is **{np.exp(np.mean(np.log(ratios))):.2f}**"
    summary += f", and the worst is {max(ratios):.2f}."
    publish("accuracy", "\n\n".join([machine("PyNumDiff"), table(header, rows), summary]))
