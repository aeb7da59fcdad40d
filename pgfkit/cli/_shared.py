"""Options and input handling for more than one command."""

import re
from typing import Annotated

import typer

from pgfkit import InputError, Network, read_network, report

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone, in place of the summary.")]
Columns = Annotated[
    str | None, typer.Option(metavar="I,J", help="The two columns that hold the nodes, counted from 1, if in doubt.")
]
Header = Annotated[
    bool | None, typer.Option("--header/--no-header", help="Whether the first row names the columns, if in doubt.")
]


def load_network(path: str, columns: str | None, header: bool | None) -> Network:
    """Read a network, with the remedies in any error spelled as options."""
    pair = None
    if columns is not None:
        if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*", columns)):
            raise InputError(f"--columns must be two column numbers such as 2,3, got {columns!r}")
        pair = (int(match[1]), int(match[2]))
    try:
        return read_network(path, columns=pair, header=header)
    except InputError as error:
        reason = re.sub(r"columns=\((\d+), (\d+)\)", r"--columns \1,\2", str(error).removeprefix(f"{path}: "))
        reason = reason.replace("header=False", "--no-header").replace("header=True", "--header")
        raise InputError(f"{path}: {reason}") from None


def show(summary: report.Summary, as_json: bool) -> None:
    if as_json:
        typer.echo(report.to_json(summary))
    else:
        report.print_summary(summary)
