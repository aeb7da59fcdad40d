"""Options and input handling for more than one command."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from pgfkit import InputError, Network, read_network

Columns = Annotated[
    str | None, typer.Option(metavar="I,J", help="The two columns that hold the nodes, counted from 1, if in doubt.")
]
Header = Annotated[
    bool | None, typer.Option("--header/--no-header", help="Whether the first row names the columns, if in doubt.")
]

_SPELLINGS = {
    r"columns=\((\d+), (\d+)\)": r"--columns \1,\2",
    r"header=False": "--no-header",
    r"header=True": "--header",
    r"take networks\.largest_component\(net\)": "add --largest-component",
    r"give a start": "give a --start",
    r"lower fraction to (\d+)/(\d+)": r"lower --fraction to at most \1 in \2",
    r"^stop_at": "--stop-at",
    r"pass None to": "leave it out to",
}


def load_network(path: str, columns: str | None, header: bool | None) -> Network:
    """Read a network, with the remedies in any error spelled as options."""
    pair = None
    if columns is not None:
        if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*", columns)):
            raise InputError(f"--columns must be two column numbers such as 2,3, got {columns!r}")
        pair = (int(match[1]), int(match[2]))
    with remedies_as_options(f"{path}: "):
        return read_network(path, columns=pair, header=header)


@contextmanager
def remedies_as_options(prefix: str = "") -> Iterator[None]:
    """Respell the Python arguments that an error recommends. The error starts with ``prefix``, which is left alone."""
    try:
        yield
    except InputError as error:
        reason = str(error).removeprefix(prefix)
        for python, option in _SPELLINGS.items():
            reason = re.sub(python, option, reason)
        raise InputError(prefix + reason) from None
