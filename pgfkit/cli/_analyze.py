"""``pgfkit analyze``."""

import sys
from typing import Annotated

import typer
from rich.console import Console

from pgfkit import inference, networks, report
from pgfkit.cli._shared import AsJson, Columns, Header, load_network


def analyze(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="An edge list: two node labels a line.")],
    transmissibility: Annotated[
        float, typer.Option(metavar="T", help="The probability, from 0 to 1, that an edge transmits.")
    ],
    communities: Annotated[
        str | None, typer.Option(metavar="FILE", help="A node and its community a line. Adds a table by community.")
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="Outbreaks to simulate. Default: 100000, or fewer if they are large."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Repeats a run. Default: a new seed, printed.")] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Default: one for each core.")] = None,
    columns: Columns = None,
    header: Header = None,
    as_json: AsJson = False,
) -> None:
    """Forecast outbreaks on a network, checked by simulation.

    An outbreak starts at a random node, and each infected node has one chance to infect each neighbour. One theory
    uses the degrees alone and the other, message passing, every edge; the summary says which fits the simulation.

    \b
    Examples:
      pgfkit analyze contacts.txt --transmissibility 0.05
      pgfkit analyze contacts.txt --transmissibility 0.05 --seed 1 --json
      pgfkit analyze contacts.txt --transmissibility 0.05 --communities classes.csv
      pgfkit analyze timed.txt --transmissibility 0.1 --columns 2,3
    """
    inference.check_analysis(transmissibility, runs, seed, threads)
    net = load_network(network, columns, header)
    labels = None if communities is None else networks.read_communities(communities, net)
    result = inference.analyze(
        net, transmissibility, communities=labels, runs=runs, seed=seed, threads=threads, progress=sys.stderr.isatty()
    )
    if as_json:
        typer.echo(report.analysis_json(result))
    else:
        report.print_analysis(result, network, Console())
