"""Results as text for a terminal. Everything goes through ``Text``, so no name is ever read as markup."""

import math
import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pgfkit.inference import Agreement, Analysis, CommunityForecast, CommunityRuns, Forecast
from pgfkit.inference._bins import range_label
from pgfkit.networks import Network
from pgfkit.report._findings import findings
from pgfkit.report._numbers import count, number

_WIDEST_PROSE = 100
_FEWEST_FOR_RATIO = 10
_MOST_COMMUNITIES = 50
_LONGEST_LABEL = 24
_THEORIES = ("Degrees only", "Message passing")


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
    large = analysis.agreement.large
    print_network(analysis.network, name, console)

    console.print(Text(f"\nTransmissibility {str(analysis.transmissibility).removesuffix('.0')}", style="bold"))
    console.print(table(["", *_THEORIES, "Simulation"], _headline_rows(analysis)))
    if large:
        say(
            console,
            f"Outbreaks of {large.cut:,} nodes or more count as large, and stand for a theory's epidemics. "
            + "The attack rate is the share of nodes that they reach." * analysis.distinct_epidemics,
        )

    console.print(Text("\nOutbreaks from one random node", style="bold"))
    fits = {n: fit for n, fit in zip(_THEORIES, (analysis.agreement, analysis.message_agreement), strict=True) if fit}
    headings = ["Size", "Simulation", *(heading for theory in fits for heading in (theory, "Ratio"))]
    console.print(table(headings, _size_rows(list(fits.values()), analysis.runs)))
    largest = count(int(analysis.sizes.max()), "node")
    say(
        console,
        "A ratio is simulation over theory.",
        f"{count(analysis.runs, 'run')}, seed {analysis.seed}; the largest reached {largest}.",
        *(_test_of_fit(theory, fit) for theory, fit in fits.items()),
    )

    if analysis.communities and analysis.community_runs:
        _print_communities(analysis.communities, analysis.community_runs, console)

    print_verdict(findings(analysis), console)


def print_network(net: Network, name: str, console: Console) -> None:
    console.print(Text(printable(name), style="bold"), soft_wrap=True)
    degrees = f"mean degree {number(2 * net.n_edges / net.n_nodes)}, largest {net.degrees.max():,}"
    say(console, f"{count(net.n_nodes, 'node')}, {count(net.n_edges, 'edge')}; {degrees}.", *net.notes)


def print_verdict(paragraphs: Iterable[str], console: Console) -> None:
    console.print(Text("\nVerdict", style="bold"))
    for i, paragraph in enumerate(paragraphs):
        console.line(min(i, 1))
        say(console, paragraph)


def _headline_rows(analysis: Analysis) -> list[list[str]]:
    theories, large = (analysis.theory, analysis.message_passing), analysis.agreement.large
    rates = [number(theory.attack_rate, 4) for theory in theories]
    share = number(large.share.observed / analysis.runs, 4) if large and analysis.distinct_epidemics else ""
    rows = [
        ["Epidemic threshold", *(_threshold(theory.threshold) for theory in theories), ""],
        ["Reproduction number", *(number(theory.reproduction_number, 4) for theory in theories), ""],
        ["Epidemic probability", *rates, share],
    ]
    if large and analysis.distinct_epidemics:
        rows.append(["Attack rate", *rates, number(large.attack_rate, 4)])
    means = [theory.mean_size for theory in theories]
    if any(map(math.isfinite, means)):
        rows.append(["Mean size", *(number(mean, 4) for mean in (*means, analysis.sizes.mean()))])
    return rows


def _threshold(value: float) -> str:
    return "none up to 1" if value > 1 else number(value, 4)


def _size_rows(fits: Sequence[Agreement], runs: int) -> list[list[str]]:
    rows = []
    for bins in zip(*(fit.ranges for fit in fits), strict=True):
        if any(b.observed or b.expected for b in bins):
            rows.append([bins[0].label, number(bins[0].observed / runs)])
            for b in bins:
                steady = b.expected and max(b.observed, b.expected) >= _FEWEST_FOR_RATIO
                rows[-1] += [number(b.expected / runs), _ratio(b.ratio) if steady else "-"]
    return rows


def _ratio(value: float) -> str:
    return "> 1000" if value > 1000 else f"{value:.2f}"


def _test_of_fit(theory: str, fit: Agreement) -> str:
    test = fit.comparison
    p_value = "< 1e-12" if test.p_value < 1e-12 else f"= {test.p_value:.2g}"
    return f"{theory}: p {p_value}; total variation {test.total_variation:.2g} (noise alone: {test.noise:.2g})."


def _print_communities(theory: CommunityForecast, simulated: CommunityRuns, console: Console) -> None:
    console.print(Text("\nCommunities, largest first", style="bold"))
    columns = {"Reached:\ntheory": theory.reach, "Reached:\nsimulation": simulated.reach}
    if np.isfinite(theory.mean_sizes).any():
        columns |= {"Cases:\ntheory": theory.mean_sizes, "Cases:\nsimulation": simulated.mean_sizes}
    else:
        columns |= {"Cases:\nsimulation": simulated.mean_sizes}
    order = np.argsort(-theory.nodes, kind="stable")
    rows = [
        [_short(str(theory.labels[i])), f"{theory.nodes[i]:,}", *(number(column[i]) for column in columns.values())]
        for i in order[:_MOST_COMMUNITIES]
    ]
    console.print(table(["Community", "Nodes", *columns], rows))
    if len(order) > len(rows):
        say(console, f"These are {len(rows)} of {len(order)}; --json has them all.")
    say(
        console,
        "Reached is the probability that an outbreak from a random node ever has a case in the community, its first "
        "included. Cases is the mean number there.",
        "This theory uses each node's degree into every community. "
        f"Epidemic threshold: {_threshold(theory.threshold)}; "
        f"reproduction number: {number(theory.reproduction_number, 4)}.",
        *theory.notes,
    )


def _short(label: str) -> str:
    """Keep both ends, where long labels tend to differ."""
    half = (_LONGEST_LABEL - 3) // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}...{label[-half:]}"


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
    say(
        console,
        "Sizes count the index cases." + " The last row includes epidemics." * bool(forecast.epidemic_probability),
    )

    console.line()
    console.print(
        table(["No cases in generation", "Probability"], [(str(t), number(p)) for t, p in forecast.ended_by.items()])
    )
    say(console, "The index cases are generation 0.")


def say(console: Console, *paragraphs: str) -> None:
    """Wrap for a terminal only, so that each paragraph is one line in a file or a pipe."""
    for paragraph in map(printable, paragraphs):
        text = textwrap.fill(paragraph, min(console.width, _WIDEST_PROSE)) if console.is_terminal else paragraph
        console.print(Text(text.rstrip()), soft_wrap=True)
