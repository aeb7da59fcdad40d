import io
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import pgfkit as pk


def draw(thing):
    ax = Figure().subplots()
    assert thing.plot(ax) is ax
    ax.figure.savefig(io.BytesIO(), dpi=30)
    return ax


@pytest.mark.parametrize("mean", [3, 10_000])
def test_a_light_tail_is_drawn_where_its_mass_is(mean):
    ax = draw(pk.Poisson(mean))
    ks, masses = ax.lines[0].get_data()
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "linear")
    assert masses == pytest.approx(stats.poisson.pmf(ks, mean))
    assert stats.poisson.cdf(ks[-1], mean) - stats.poisson.cdf(ks[0] - 1, mean) > 0.995
    assert np.ptp(ks) < 12 * math.sqrt(mean)


def test_a_heavy_tail_is_log_log():
    ax = draw(pk.BranchingProcess(pk.Poisson(1)).total_size())
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


@pytest.mark.parametrize("atoms", [[0], [7], [1, 500, 10**6]])
def test_every_atom_is_drawn(atoms):
    assert list(draw(pk.Empirical(dict.fromkeys(atoms, 1))).lines[0].get_xdata()) == atoms


@pytest.mark.parametrize(("offspring", "lost"), [(pk.Geometric(mean=2), "0.5"), (pk.Constant(2), "1")])
def test_mass_at_infinity_is_stated(offspring, lost):
    assert draw(pk.BranchingProcess(offspring).total_size()).get_title().endswith(f"infinite) = {lost}")


def test_a_comparison_shows_theory_and_samples():
    ax = draw(pk.compare(pk.Geometric(mean=1), [0] * 60 + [1] * 20 + [2] * 20, censored_at=2))
    assert ax.lines[0].get_ydata() == pytest.approx([0.5, 0.25])
    assert list(ax.containers[0].lines[0].get_ydata()) == pytest.approx([0.6, 0.2])
    assert "2 or more: 0.2 (theory 0.25)" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_wide_end_bins_do_not_squeeze_the_rest():
    ax = draw(pk.compare(pk.Binomial(10_000, 0.5), np.random.default_rng(0).binomial(10_000, 0.5, 1000)))
    assert np.ptp(ax.get_xlim()) < 1000


@pytest.mark.parametrize("law", [pk.Constant(3), pk.Poisson(50), pk.BranchingProcess(pk.Constant(2)).total_size()])
def test_a_hopeless_comparison_is_drawn(law):
    assert draw(pk.compare(law, [0, math.inf])).get_title().startswith("Failed")
