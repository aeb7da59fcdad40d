"""``pgfkit analyze``."""

import sys
from typing import Annotated, Any

import typer

from pgfkit import InputError, inference, networks, report
from pgfkit.cli._shared import AsJson, Columns, Header, load_network, show


def analyze(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="An edge list: two node labels a line.")],
    transmissibility: Annotated[
        float | None, typer.Option(metavar="T", help="The probability, from 0 to 1, that an edge transmits.")
    ] = None,
    beta: Annotated[
        float | None,
        typer.Option(metavar="B", help="The rate at which an edge transmits, for an SIR epidemic in time."),
    ] = None,
    gamma: Annotated[
        float | None, typer.Option(metavar="G", help="With --beta: the recovery rate. Default: 1.")
    ] = None,
    initial_fraction: Annotated[
        float | None,
        typer.Option(metavar="F", help="With --beta: the share of nodes seeded. Default: enough to damp early chance."),
    ] = None,
    communities: Annotated[
        str | None, typer.Option(metavar="FILE", help="A node and its community a line. Adds a table by community.")
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="Outbreaks to simulate. Default: 100000 (2000 with --beta), or fewer if large."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Repeats a run. Default: a new seed, printed.")] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Default: one for each core.")] = None,
    columns: Columns = None,
    header: Header = None,
    as_json: AsJson = False,
) -> None:
    """Forecast outbreaks on a network, checked by simulation.

    Give either --transmissibility or --beta.

    With --transmissibility, an outbreak starts at a random node, and each infected node has one chance to infect each
    neighbour. One theory uses the degrees alone and the other, message passing, every edge; the summary says which
    fits the simulation.

    With --beta, an SIR epidemic runs in continuous time from many random seeds. The summary sets the edge-based
    theory beside the simulation: final size, time course, peaks and superspreading.

    \b
    Examples:
      pgfkit analyze contacts.txt --transmissibility 0.05
      pgfkit analyze contacts.txt --transmissibility 0.05 --seed 1 --json
      pgfkit analyze contacts.txt --transmissibility 0.05 --communities classes.csv
      pgfkit analyze contacts.txt --beta 0.2 --gamma 0.5 --initial-fraction 0.01
      pgfkit analyze timed.txt --transmissibility 0.1 --columns 2,3
    """
    _check_model(transmissibility, beta, gamma, initial_fraction, communities)
    settings: dict[str, Any] = {"runs": runs, "seed": seed, "threads": threads, "progress": sys.stderr.isatty()}
    if beta is not None:
        gamma = 1.0 if gamma is None else gamma
        inference.check_sir_analysis(beta, gamma, initial_fraction, runs, seed, threads)
        net = load_network(network, columns, header)
        epidemic = inference.analyze_sir(net, beta, gamma, initial_fraction=initial_fraction, **settings)
        show(report.sir_summary(epidemic, network), as_json)
    elif transmissibility is not None:
        inference.check_analysis(transmissibility, runs, seed, threads)
        net = load_network(network, columns, header)
        labels = None if communities is None else networks.read_communities(communities, net)
        result = inference.analyze(net, transmissibility, communities=labels, **settings)
        show(report.cascade_summary(result, network), as_json)


def _check_model(
    transmissibility: float | None, beta: float | None, gamma: float | None, fraction: float | None, labels: str | None
) -> None:
    """Refuse options that do not belong to exactly one of the two models."""
    if transmissibility is not None and beta is not None:
        raise InputError("give either --transmissibility or --beta, not both")
    for option, value in (("--gamma", gamma), ("--initial-fraction", fraction)):
        if value is not None and beta is None:
            raise InputError(f"{option} goes only with --beta, the rate at which an edge transmits")
    if transmissibility is None and beta is None:
        raise InputError("give --transmissibility T for outbreak sizes, or --beta B for an SIR epidemic in time")
    if labels is not None and beta is not None:
        raise InputError("--communities goes only with --transmissibility; the SIR theory has no communities")
