import numpy as np
import pytest

from wodnik.sensors.theil import TheilWindow
from wodnik.units import DAY, HOUR

WEEK = 168
ANGLE = 2 * np.pi * np.arange(WEEK) / 24
WAVE, OTHER_WAVE = np.sqrt(2) * np.sin(ANGLE), np.sqrt(2) * np.cos(ANGLE)  # unit variance, r = 0


def theil_of(measured, modelled, times=None):
    window = TheilWindow.empty(1)
    times = HOUR * np.arange(len(measured)) if times is None else times
    for time, x, y in zip(times.tolist(), measured, modelled, strict=True):
        window = window.adding(time, np.array([x]), np.array([y]), np.isfinite([x]))
    return window.theil(0)


def shares(theil):
    return theil.bias_share, theil.variance_share, theil.covariance_share


@pytest.mark.parametrize("datum", [0, 1e6])
def test_the_shares_are_the_three_terms_of_the_mean_square_error(datum):
    random = np.random.default_rng(0)
    x = datum + 40 + 3 * WAVE + random.normal(0, 1, WEEK)
    y = datum + 39 + 2 * WAVE + random.normal(0, 0.5, WEEK)
    r, error = np.corrcoef(x, y)[0, 1], np.mean((x - y) ** 2)
    terms = (x.mean() - y.mean()) ** 2, (x.std() - y.std()) ** 2, 2 * (1 - r) * x.std() * y.std()
    theil = theil_of(x, y)
    assert shares(theil) == pytest.approx(np.array(terms) / error)
    assert (theil.bias, theil.rmse) == pytest.approx((np.mean(x - y), np.sqrt(error)))


@pytest.mark.parametrize(
    ("triple", "systematic"),
    [
        # Zimoch and Łobos accepted these four.
        ((0.003, 0.076, 0.921), False),
        ((0.381, 0.000, 0.619), False),
        ((0.019, 0.263, 0.718), False),
        ((0.185, 0.815, 0.000), False),
        ((0.410, 0.000, 0.590), True),
        ((1.000, 0.000, 0.000), True),
    ],
)
def test_the_verdict(triple, systematic):
    bias, variance, covariance = triple
    sy = 2.0 if covariance else 0.0  # or else the model is constant
    sx = sy + np.sqrt(variance)
    r = 1 - covariance / (2 * sx * sy) if covariance else 1.0
    theil = theil_of(np.sqrt(bias) + sx * (r * WAVE + np.sqrt(1 - r * r) * OTHER_WAVE), sy * WAVE)
    assert shares(theil) == pytest.approx(triple, abs=1e-6)
    assert theil.systematic == systematic


def test_a_perfect_model_has_no_systematic_error():
    theil = theil_of(WAVE, WAVE)
    assert (theil.rmse, theil.systematic) == (0, False)


def test_readings_drop_out_after_a_week():
    error = np.repeat([5.0, 1.0], WEEK)
    assert theil_of(error[:-84], np.zeros(2 * WEEK - 84)).bias == pytest.approx(3)
    theil = theil_of(error, 0 * error)
    assert (theil.count, theil.bias) == (WEEK, pytest.approx(1))


def test_nothing_survives_a_long_gap():
    times = HOUR * np.arange(48) + np.repeat([0, 30 * DAY], 24)
    theil = theil_of(np.repeat([5.0, 1.0], 24), np.zeros(48), times)
    assert (theil.count, theil.bias) == (24, pytest.approx(1))


def test_a_few_readings_give_no_verdict():
    assert theil_of([1.0] * 5 + [np.nan] * 20, np.zeros(25)) is None
