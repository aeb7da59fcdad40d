"""Results as text for a terminal. Everything goes through ``Text``, so no name is ever read as markup."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pgfkit.inference import Analysis, Forecast
from pgfkit.inference._bins import range_label
from pgfkit.report._findings import findings
from pgfkit.report._numbers import count, number

_WIDEST_PROSE = 100
_FEWEST_FOR_RATIO = 10


def printable(text: str) -> str:
    r"""The text with control characters spelled out, so that a file name or label cannot drive the terminal.

    >>> print(printable("a\x1b[2J"))
    a\x1b[2J
    """
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table of plain text with names on the left and figures on the right. Empty headings are left out."""
    result = Table(box=box.SIMPLE_HEAD, show_header=any(headings), show_edge=False, pad_edge=False)
    for i, heading in enumerate(headings):
        result.add_column(Text(heading), justify="right" if i else "left", overflow="fold")
    for row in rows:
        result.add_row(*(Text(printable(cell)) for cell in row))
    return result


def print_analysis(analysis: Analysis, name: str, console: Console) -> None:
    """Print what ``pgfkit analyze`` shows for the network called ``name``."""
    net, theory, agreement, runs = analysis.network, analysis.theory, analysis.agreement, analysis.runs
    console.print(Text(printable(name), style="bold"), soft_wrap=True)
    degrees = f"mean degree {number(2 * net.n_edges / net.n_nodes)}, largest {net.degrees.max():,}"
    _say(console, f"{count(net.n_nodes, 'node')}, {count(net.n_edges, 'edge')}; {degrees}.", *net.notes)

    threshold = theory.threshold()
    console.print(Text("\nTheory, from the degrees alone", style="bold"))
    figures = [
        ("Transmissibility", str(theory.transmissibility).removesuffix(".0")),
        ("Epidemic threshold", number(threshold, 4) if threshold <= 1 else "none up to 1"),
        ("Reproduction number", number(theory.reproduction_number(), 4)),
        ("Epidemic probability", number(theory.epidemic_probability(), 4)),
    ]
    console.print(table(["", ""], figures))

    console.print(Text("\nOutbreaks from one random node", style="bold"))
    console.print(table(["Size", "Theory", "Simulation", "Ratio"], _size_rows(analysis)))
    if agreement.large:
        _say(
            console,
            f"Outbreaks of {agreement.large.cut:,} nodes or more count as large, and stand for the theory's epidemics. "
            + "The attack rate is the share of nodes that they reach." * agreement.large.distinct,
        )
    test = agreement.comparison
    p_value = "< 1e-12" if test.p_value < 1e-12 else f"= {test.p_value:.2g}"
    _say(
        console,
        f"{count(runs, 'run')}, seed {analysis.seed}; the largest reached {count(int(analysis.sizes.max()), 'node')}.",
        f"Test of fit: p {p_value}; total variation {test.total_variation:.2g} (noise alone: {test.noise:.2g}).",
    )

    console.print(Text("\nVerdict", style="bold"))
    for i, paragraph in enumerate(findings(analysis)):
        console.line(min(i, 1))
        _say(console, paragraph)


def _size_rows(analysis: Analysis) -> list[list[str]]:
    def row(name: str, theory: float, simulated: float, steady: bool = True) -> list[str]:
        ratio = simulated / theory if theory and steady else math.nan
        shown = "-" if math.isnan(ratio) else "> 1000" if ratio > 1000 else f"{ratio:.2f}"
        return [name, number(theory), number(simulated), shown]

    runs, large = analysis.runs, analysis.agreement.large
    rows = [
        row(b.label, b.expected / runs, b.observed / runs, max(b.observed, b.expected) >= _FEWEST_FOR_RATIO)
        for b in analysis.agreement.ranges
        if b.observed or b.expected
    ]
    if large is None:
        mean = analysis.theory.total_size().mean()
        rows.append(row("Mean size", mean, analysis.sizes.mean(), math.isfinite(mean)))
    elif large.distinct:
        rows.append(row("Attack rate", large.theory_attack_rate, large.attack_rate))
    return rows


def print_forecast(forecast: Forecast, console: Console) -> None:
    """Print what ``pgfkit outbreak`` shows."""
    law = "Poisson" if forecast.dispersion == math.inf else f"dispersion {forecast.dispersion:.12g}"
    title = f"Outbreak from {count(forecast.index_cases, 'index case')}: mean {forecast.mean:.12g}, {law}"
    console.print(Text(title, style="bold"), soft_wrap=True)
    figures = [
        ("Epidemic probability", number(forecast.epidemic_probability, 4)),
        ("Mean total size", number(forecast.mean_size, 4)),
    ]
    console.print(table(["", ""], figures))

    console.line()
    sizes = [(range_label(low, high), number(p)) for low, high, p in forecast.ranges if p]
    console.print(table(["Total size", "Probability"], sizes))
    _say(
        console,
        "Sizes count the index cases." + " The last row includes epidemics." * bool(forecast.epidemic_probability),
    )

    console.line()
    console.print(
        table(["No cases in generation", "Probability"], [(str(t), number(p)) for t, p in forecast.ended_by.items()])
    )
    _say(console, "The index cases are generation 0.")


def _say(console: Console, *paragraphs: str) -> None:
    """Wrap for a terminal only, so that each paragraph is one line in a file or a pipe."""
    for paragraph in map(printable, paragraphs):
        text = textwrap.fill(paragraph, min(console.width, _WIDEST_PROSE)) if console.is_terminal else paragraph
        console.print(Text(text.rstrip()), soft_wrap=True)
