import math

import numpy as np
import pytest
from scipy import stats

import pgfkit as pk
from validation._evidence import (
    all_of,
    provided,
    refuting,
    same_digits,
    same_law,
    same_mean,
    same_numbers,
    same_probabilities,
)

ALPHA = 1e-6
SAMPLES = np.tile([9.0, 11.0], 200)  # their standard error is 1 / sqrt(399)


def test_an_allowance_forgives_only_so_much():
    assert same_probabilities(0.5, 0, 10).p_value == pytest.approx(2 / 1024)
    assert same_probabilities(0.6, 0, 10, allowance=0.1).p_value == pytest.approx(2 / 1024)
    assert same_mean(0, [1, 3], allowance=1).p_value == pytest.approx(0.5)  # Cauchy, at 1
    assert same_mean(0, [1, 3], allowance=2).p_value == 1


@pytest.mark.parametrize(("theory", "allowance"), [(10, 0), (10, 0.03), (10.1, 0), (9.9, 0.03)])
def test_the_detectable_error_of_a_mean_is_the_far_end_of_its_interval(theory, allowance):
    width = stats.t.isf(ALPHA / 2, 399) / math.sqrt(399)
    expected = (width + abs(theory - 10)) / theory + allowance
    assert expected <= same_mean(theory, SAMPLES, allowance).detectable(ALPHA) <= 1.01 * expected


@pytest.mark.parametrize("hits", [0, 30, 500, 1000])
def test_the_detectable_error_of_a_probability_is_the_far_end_of_its_exact_interval(hits):
    low, high = stats.binomtest(hits, 1000).proportion_ci(1 - ALPHA)
    expected = max(hits / 1000 - low, high - hits / 1000)
    assert expected <= same_probabilities(hits / 1000, hits, 1000).detectable(ALPHA) <= 1.01 * expected


def test_a_law_that_is_off_by_the_detectable_error_is_rejected():
    samples = np.repeat([0, 1], [3000, 1000])
    size = same_law(pk.Bernoulli(0.25), samples).detectable(ALPHA)
    assert all(same_law(pk.Bernoulli(0.25 + sign * size), samples).p_value < ALPHA for sign in (1, -1))
    assert same_law(pk.Bernoulli(0.25 + 0.9 * size), samples).p_value > ALPHA


def test_several_tests_share_their_rate_and_the_bluntest_sets_what_they_detect():
    assert all_of([same_probabilities(0.5, 5, 10), same_probabilities(0.5, 0, 10)]).p_value == pytest.approx(4 / 1024)
    assert np.isnan(all_of([same_mean(10, SAMPLES), same_mean(np.nan, SAMPLES)]).p_value)
    sharp, blunt = same_mean(10, SAMPLES), same_mean(10, SAMPLES[:20])
    assert all_of([sharp, blunt]).detectable(ALPHA) == blunt.detectable(ALPHA / 2) > 5 * sharp.detectable(ALPHA)
    assert all_of([sharp, same_mean(10, SAMPLES[:2])]).detectable(ALPHA) == math.inf


def test_numbers_and_digits_must_agree():
    assert [same_digits(value, "0.00620").p_value for value in (0.006196, 0.006194)] == [1, 0]
    assert [same_numbers([1, value], [1, 100], 0.01).p_value for value in (100.9, 101.1, np.nan)] == [1, 0, 0]
    assert same_numbers(100.5, 100, 0.01).detectable(ALPHA) == pytest.approx(0.015, rel=0.01)


def test_a_condition_or_a_refutation_must_hold():
    right, wrong = same_mean(10, SAMPLES), same_mean(11, SAMPLES)
    assert [provided(condition, right).p_value for condition in (True, False)] == [1, 0]
    assert [refuting(*pair).p_value > ALPHA for pair in [(wrong, right), (right, right), (wrong, wrong)]] == [1, 0, 0]
