"""Reading a network from a file."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pgfkit._errors import InputError
from pgfkit.networks._build import build
from pgfkit.networks._columns import check_columns, choose_columns
from pgfkit.networks._header import check_first_row, check_no_later_header, is_header
from pgfkit.networks._labels import node_labels
from pgfkit.networks._network import Network
from pgfkit.networks._table import Table
from pgfkit.networks._text import EDGE_LIST, read_text

_DIRECTED = re.compile(r"#\s*Directed graph\b|%\s*asym\b")  # as SNAP and KONECT declare it


def read_network(
    path: str | os.PathLike[str], *, columns: Sequence[int] | None = None, header: bool | None = None
) -> Network:
    """Read a plain edge list: two node labels a line, split by spaces, tabs, commas or semicolons.

    Lines that start with ``#`` or ``%`` are comments. Labels are ints if all are whole numbers, and text
    otherwise. The result's ``notes`` say what was assumed and what was dropped.

    Parameters
    ----------
    path
        A text file of at most 2 GiB, in UTF-8 or with a byte-order mark.
    columns
        The two columns that hold the nodes, counted from 1. Needed only when the file leaves a doubt.
    header
        Whether the first row names the columns. Needed only when the file leaves a doubt.

    Raises
    ------
    InputError
        If the file is missing, empty, in another format or ambiguous, or has a broken row. The message
        gives the line, and the argument that settles a doubt.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "contacts.txt")
    ...     _ = path.write_text("20 7 8\\n40 8 9\\n")
    ...     read_network(path, columns=(2, 3)).labels
    (7, 8, 9)
    """
    if header not in (None, True, False) or type(header) is int:
        raise InputError(f"header must be True, False or None, got {header!r}")
    with opened_table(path, EDGE_LIST) as table:
        return _from_table(table, columns, header)


@contextmanager
def opened_table(path: str | os.PathLike[str], kind: str) -> Iterator[Table]:
    """The rows of a file that should be a ``kind``. An error in reading them gets the path in front."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a string or a Path, got {type(path).__name__}")
    try:
        yield Table(read_text(Path(path), kind), "edges" if kind == EDGE_LIST else "rows")
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _from_table(table: Table, columns: Sequence[int] | None, header: bool | None) -> Network:
    notes = list(table.notes)
    names: list[str] = []
    if header or (header is None and is_header(table)):
        names = table.sample[0]
        table.drop_first_row()
        notes.append(f"Took the first row for a header: {', '.join(map(repr, names))}.")
    if table.width < 2:
        row = next(i for i, fields in enumerate(table.sample) if len(fields) < 2)
        raise table.error(row, "has one field, but an edge needs two, split by a space, tab or comma")

    pair = choose_columns(table, names) if columns is None else check_columns(columns, table.width)
    if any(cell for row in table.sample for i, cell in enumerate(row) if i not in pair):
        notes.append(
            f"Took columns {pair[0] + 1} and {pair[1] + 1} of {table.width} for the nodes; "
            "ignored any weights, times or attributes in the rest."
        )
    cells = table.read(pair)
    if header is not False:
        check_no_later_header(table, cells, [names[i] for i in pair if len(names) == table.width])
    pairs, labels, label_notes = node_labels(table, cells)
    if header is None and not names:
        notes += check_first_row(table, cells)
    if glued := [line for line in table.comments + table.preamble if _may_be_edge(table, line)]:
        notes.append(f"Took lines such as {glued[0][:60]!r} for comments.")
    directed = any(_DIRECTED.match(line) for line in table.preamble) or None
    return build(pairs, labels, directed=directed, assumptions=notes + label_notes)


def _may_be_edge(table: Table, comment: str) -> bool:
    """Whether a comment could be a row whose first label is a hashtag."""
    return comment[1:2].isalnum() and len(comment.split(table.separator)) == table.width
