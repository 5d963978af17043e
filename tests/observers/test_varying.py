import numpy as np
import pytest
from oracles import assert_close, noise
from scipy import integrate, linalg

from firdiff import theory
from firdiff.observers import ExpandingHorizon, deadbeat, gramian, reconstruct

SPRING = np.array([[0, 1], [-4, -0.4]])


def spin(t):
    """A rotation that speeds up, whose transition matrix is a turn by t² − t₀²."""
    return np.array([[0, 2 * t], [-2 * t, 0]])


def turn(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def sensor(t):
    return np.array([[1 + t, 0]])


def test_the_gramian_matches_the_closed_form():
    def integrand(t):
        seen = sensor(t) @ turn(t**2 - 4)
        return ((t - 0.5) / 1.5) ** 2 * seen.T @ seen

    expected = integrate.quad_vec(integrand, 0.5, 2, epsrel=1e-13)[0]
    assert_close(gramian(spin, sensor, start=0.5, stop=2, weight=("jacobi", 0, 2)), expected, 1e-10)
    assert_close(
        gramian(np.eye(3, k=1), [1, 0, 0], start=0, stop=2), theory.gramian(2, window=2.0), 1e-10
    )


@pytest.mark.parametrize("weight", [None, "hann"])
def test_a_time_varying_state_is_reconstructed(weight):
    t = np.sort(np.random.default_rng(0).uniform(0, 2, 25))
    y = [sensor(s) @ turn(s**2) @ [1, -2] for s in t]
    assert_close(
        reconstruct(spin, sensor, y=y, t=t, weight=weight), turn(t[-1] ** 2) @ [1, -2], 1e-10
    )
    with pytest.raises(ValueError, match="unobservable"):
        reconstruct(np.zeros((2, 2)), sensor, y=y, t=t)


def test_the_expanding_horizon_equals_the_batch_estimate():
    y, t = noise(40), np.arange(40) / 20
    states = ExpandingHorizon(spin, sensor, fs=20).estimate(y)
    assert np.isnan(states[0]).all()
    for n in (3, 10, 39):
        regressor = np.vstack([sensor(s) @ turn(s**2 - t[n] ** 2) for s in t[: n + 1]])
        assert_close(states[n], np.linalg.lstsq(regressor, y[: n + 1])[0], 1e-9)


def test_the_expanding_horizon_is_a_kalman_filter_with_a_diffuse_prior():
    y, step, C = noise(200), linalg.expm(SPRING / 10), np.array([1.0, 0])
    y[50] = np.nan
    x, P, expected = np.zeros(2), 1e8 * np.eye(2), []
    for sample in y:
        gain = P @ C / (C @ P @ C + 1) * np.isfinite(sample)
        x, P = x + gain * np.nan_to_num(sample - C @ x), P - np.outer(gain, C @ P)
        expected.append(x)
        x, P = step @ x, step @ P @ step.T
    assert_close(ExpandingHorizon(SPRING, C, fs=10).estimate(y)[5:], expected[5:], 1e-6)


def test_a_fast_stable_mode_does_not_overflow_a_long_run():
    shapes, t = np.array([[1, 0.5], [-0.3, 1]]), np.arange(3000) / 100
    x = np.stack([np.exp(-300 * t), np.exp(-0.1 * t)], axis=1) @ shapes.T
    A = shapes @ np.diag([-300, -0.1]) @ np.linalg.inv(shapes)
    assert_close(ExpandingHorizon(A, [1, 0], fs=100).estimate(x[:, 0])[1:], x[1:], 1e-9)


def test_an_unobservable_system_is_refused():
    with pytest.raises(ValueError, match="unobservable"):
        ExpandingHorizon(np.eye(2), [1, 1], fs=10)


def test_a_mode_at_half_the_rate_is_refused():
    A, t = [[0, np.pi], [-np.pi, 0]], np.arange(20.0)
    with pytest.raises(ValueError, match="unobservable"):
        ExpandingHorizon(A, [1, 0], fs=1)
    with pytest.raises(ValueError, match="unobservable"):
        reconstruct(A, [1, 0], y=np.cos(np.pi * t), t=t)


def test_a_brief_brake_between_many_samples_is_seen():
    t = np.linspace(0, 10, 101)
    y = np.exp(-3 * (np.clip(t, 3, 3.3) - 3))
    state = reconstruct(lambda s: [[-3.0 if 3 <= s < 3.3 else 0.0]], [1], y=y, t=t)
    assert_close(state, [np.exp(-0.9)], 1e-9)


def test_masked_integers_are_missing_samples():
    y, chain = np.ma.array([0, 2, 99, 6, 8], mask=[0, 0, 1, 0, 0]), np.eye(2, k=1)
    assert_close(reconstruct(chain, [1, 0], y=y, t=range(5)), [8, 2])
    assert_close(ExpandingHorizon(chain, [1, 0], fs=1).estimate(y)[-1], [8, 2])
    assert np.isnan(deadbeat(chain, [1, 0], length=2, fs=1).estimate(y)[2:4]).all()
