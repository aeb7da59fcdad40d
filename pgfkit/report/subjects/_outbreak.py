"""The summary of an outbreak forecast."""

import math

from pgfkit.inference import Forecast
from pgfkit.inference._bins import range_label
from pgfkit.report._numbers import count, number, percent
from pgfkit.report._summary import Section, Summary, Table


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
    bool(forecast.epidemic_probability)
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
    return Summary(title, [], sections, [_fate(forecast)], lambda: {key: getattr(forecast, key) for key in keys})


def _fate(forecast: Forecast) -> str:
    if forecast.epidemic_probability:
        return f"The chance that this outbreak grows into an epidemic is {percent(forecast.epidemic_probability)}."
    if forecast.mean_size == math.inf:
        return "This outbreak is certain to die out, but it is at the threshold, so its mean size is infinite."
    return f"This outbreak is certain to die out, after {number(forecast.mean_size)} cases on average."
