"""``pgfkit analyze``."""

import sys
from typing import Annotated

import typer
from rich.console import Console

from pgfkit import inference, report
from pgfkit.cli._shared import AsJson, Columns, Header, load_network


def analyze(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="An edge list: two node labels a line.")],
    transmissibility: Annotated[
        float, typer.Option(metavar="T", help="The probability, from 0 to 1, that an edge transmits.")
    ],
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

    An outbreak starts at a random node, and each infected node has one chance to infect each neighbour. The theory
    uses the degrees alone and the simulation the network itself; the summary says how well they agree.

    \b
    Examples:
      pgfkit analyze contacts.txt --transmissibility 0.05
      pgfkit analyze contacts.txt --transmissibility 0.05 --seed 1 --json
      pgfkit analyze timed.txt --transmissibility 0.1 --columns 2,3
    """
    inference.check_analysis(transmissibility, runs, seed, threads)
    net = load_network(network, columns, header)
    result = inference.analyze(
        net, transmissibility, runs=runs, seed=seed, threads=threads, progress=sys.stderr.isatty()
    )
    if as_json:
        typer.echo(report.analysis_json(result))
    else:
        report.print_analysis(result, network, Console())
