"""An SIR analysis as text for a terminal."""

import math

from rich.console import Console
from rich.text import Text

from pgfkit.inference import SIRAnalysis
from pgfkit.inference._sir_agreement import FEWEST_NODES
from pgfkit.report._numbers import count, number
from pgfkit.report._sir_findings import LAW_NAMES, sir_findings
from pgfkit.report._terminal import print_network, print_verdict, say, table


def print_sir(analysis: SIRAnalysis, name: str, console: Console) -> None:
    """Print what ``pgfkit analyze --beta B`` shows for the network called ``name``."""
    theory, sizes = analysis.theory, analysis.simulation.final_sizes
    print_network(analysis.network, name, console)

    console.print(Text(f"\nSIR epidemic: beta {theory.beta:.12g}, gamma {theory.gamma:.12g}", style="bold"))
    console.print(table(["", "Theory", "Simulation"], _headline_rows(analysis)))
    say(
        console,
        f"{count(analysis.runs, 'run')}, seed {analysis.seed}. Each starts from "
        f"{count(analysis.seeds, 'random node')}, an initial fraction of {number(theory.initial_fraction, 4)}, "
        "as does the theory.",
        f"Sizes are shares of all nodes, seeds included; the runs ended between {number(sizes.min())} and "
        f"{number(sizes.max())}. The epidemic probability is that from a single case.",
    )

    console.print(Text("\nTime course, mean of the runs", style="bold"))
    headings = [f"{state}:\n{source}" for state in "SIR" for source in ("theory", "simulation")]
    console.print(table(["Time", *headings], _course_rows(analysis)))

    console.print(Text("\nSuperspreading: means of the five laws", style="bold"))
    console.print(table(["Time", "", *"XEZYF"], _law_rows(analysis)))
    say(
        console,
        "; ".join(f"{letter}: {words}" for letter, words in zip("XEZYF", LAW_NAMES.values(), strict=True)) + ".",
        f"A case is infectious at that time, and a new case is infected then. A dash means under {FEWEST_NODES} cases.",
    )
    print_verdict(sir_findings(analysis), console)


def _headline_rows(analysis: SIRAnalysis) -> list[list[str]]:
    theory, found = analysis.theory, analysis.simulation
    rows = [
        ["Reproduction number R0", number(theory.reproduction_number, 4), ""],
        ["Beta at which R0 is 1", number(theory.critical_beta, 4) if theory.critical_beta < math.inf else "none", ""],
        ["Early growth rate", number(theory.growth_rate, 4), ""],
        ["Epidemic probability", number(theory.epidemic_probability, 4), ""],
        ["Final size", number(theory.final_size, 4), number(found.course.R[-1], 4)],
    ]
    labels = ("prevalence", "incidence", "mean degree X", "mean effective degree E")
    for label, (name, peak) in zip(labels, theory.peaks.items(), strict=True):
        both = (peak, found.peaks.get(name))
        rows.append([f"Peak {label}", *(f"{number(p.value)} at time {number(p.time)}" if p else "" for p in both)])
    return rows


def _course_rows(analysis: SIRAnalysis) -> list[list[str]]:
    times, courses = analysis.course.t, (analysis.course, analysis.simulation.course)
    columns = [getattr(course, state) for state in "SIR" for course in courses]
    return [
        [number(times[i]) if times[i] < math.inf else "end", *(number(column[i]) for column in columns)]
        for i in analysis.stages
    ]


def _law_rows(analysis: SIRAnalysis) -> list[list[str]]:
    rows, laws = [], analysis.simulation.laws.values()
    for i, time in enumerate(analysis.moments):
        rows.append([number(time), "theory", *(number(means[i]) for means in analysis.means.values())])
        rows.append(
            ["", "simulation", *(number(law.value[i]) if law.count[i] >= FEWEST_NODES else "-" for law in laws)]
        )
    return rows
