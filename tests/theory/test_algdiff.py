import numpy as np
import pytest
from oracles import assert_close

import firdiff


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("alpha", "beta", "order", "deriv"),
    [(1, 1, 0, 1), (3, 3, 1, 1), (4, 2, 2, 1), (3.5, 5, 1, 2), (2, 2, 3, 0)],
)
def test_jacobi_kernels_and_their_samples_equal_algdiffs(alpha, beta, order, deriv):
    make = pytest.importorskip("AlgDiff").AlgebraicDifferentiator
    peer = make(ts=1 / 64, alpha=alpha, beta=beta, N=order, T=0.5, display=False, corr=False)
    ages, weight = np.linspace(0.01, 0.49, 25), ("jacobi", alpha - deriv, beta - deriv)
    ours = firdiff.theory.kernel(
        ages, order + deriv, deriv, window=0.5, delay=peer.get_delay(), weight=weight
    )
    assert_close(ours, peer.evalKernelDer(ages, deriv), 1e-10)
    options = {
        "fs": 64,
        "delay": 64 * peer.get_delay() - 0.5,
        "weight": weight,
        "correction": "none",
    }
    sampled = firdiff.design(32, order + deriv, deriv, **options)
    assert_close(sampled.taps, peer.discretize(deriv)[deriv]["mid-point"], 1e-10)
