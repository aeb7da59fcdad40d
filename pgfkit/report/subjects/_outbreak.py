"""The summary of an outbreak forecast."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from pgfkit.inference import Forecast
from pgfkit.inference._bins import range_label
from pgfkit.report._numbers import count, number, percent
from pgfkit.report._summary import Chart, Columns, Section, Summary, Table
from pgfkit.report.plots._axes import axes, legend, log_spaced, scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GENERATIONS = range(21)
_ASSUMPTIONS = (
    "Each case causes a negative-binomial number of others, independently, with one mean and dispersion for all.",
    "The population never runs short of people to infect, so an epidemic is an outbreak that never ends.",
    "The figures are computed, not simulated. They leave out any uncertainty in the mean and the dispersion.",
)


def outbreak_summary(forecast: Forecast) -> Summary:
    """What ``pgfkit outbreak`` shows."""
    law = "Poisson" if forecast.dispersion == math.inf else f"dispersion {forecast.dispersion:.12g}"
    title = f"Outbreak from {count(forecast.index_cases, 'index case')}: mean {forecast.mean:.12g}, {law}"
    figures = [
        ("Epidemic probability", number(forecast.epidemic_probability, 4)),
        ("Mean total size", number(forecast.mean_size, 4)),
    ]
    sizes = [(range_label(low, high), number(p)) for low, high, p in forecast.ranges if p]
    ends = [(str(t), number(p)) for t, p in forecast.ended_by.items()]
    sections = [
        Section("Forecast", Table(["", ""], figures)),
        Section(
            "How large it gets",
            Table(["Total size", "Probability"], sizes),
            [
                "Sizes count the index cases."
                + " The last row includes epidemics." * bool(forecast.epidemic_probability)
            ],
        ),
        Section(
            "When it ends",
            Table(["No cases in generation", "Probability"], ends),
            ["The index cases are generation 0."],
        ),
    ]
    keys = ("mean", "dispersion", "index_cases", "epidemic_probability", "mean_size", "size_pmf")
    charts = [
        Chart(
            "How large it gets",
            "The chance of k cases or more in all. It levels off at the epidemic probability.",
            partial(_tail, forecast),
        ),
        Chart("When it ends", "The chance that no case is left by each generation.", partial(_ending, forecast)),
        Chart("Cases caused by one case", "The offspring law that was assumed.", partial(_offspring, forecast)),
    ]
    return Summary(
        title,
        [],
        sections,
        [_fate(forecast)],
        lambda: {key: getattr(forecast, key) for key in keys},
        partial(_data, forecast),
        charts,
        _ASSUMPTIONS,
    )


def _data(forecast: Forecast) -> dict[str, Columns]:
    return {
        "size_pmf": {"size": range(len(forecast.size_pmf)), "probability": forecast.size_pmf},
        "size_ranges": dict(zip(("from", "to", "probability"), zip(*forecast.ranges, strict=True), strict=True)),
        "extinction": {
            "generation": _GENERATIONS,
            "probability": forecast.process.extinction_probability(_GENERATIONS),
        },
    }


def _tail(forecast: Forecast, ax: Axes) -> None:
    first = forecast.index_cases
    ks = log_spaced(first, max(forecast.ranges[-1][0], 3 * first, 20), 200)
    tail = forecast.process.total_size().sf(ks - 1)
    axes(ax, "total size k", "P(size ≥ k)").plot(ks, tail, "-" if tail[1] else "o")
    ax.set_ylim(max(1e-6, min(tail[-1], 0.3) / 3), 1.5)
    scale(ax, ks, True, True)


def _ending(forecast: Forecast, ax: Axes) -> None:
    ended = forecast.process.extinction_probability(_GENERATIONS)
    axes(ax, "generation", "P(ended)").plot(_GENERATIONS, ended, ".-")
    ax.axhline(1 - forecast.epidemic_probability, color="0.5", linestyle=":", label="in the end")
    scale(ax, _GENERATIONS, False, False)
    legend(ax)


def _offspring(forecast: Forecast, ax: Axes) -> None:
    forecast.process._offspring.plot(ax).set(title="", xlabel="cases caused", ylabel="probability")


def _fate(forecast: Forecast) -> str:
    if forecast.epidemic_probability:
        return f"The chance that this outbreak grows into an epidemic is {percent(forecast.epidemic_probability)}."
    if forecast.mean_size == math.inf:
        return "This outbreak is certain to die out, but it is at the threshold, so its mean size is infinite."
    return f"This outbreak is certain to die out, after {number(forecast.mean_size)} cases on average."
