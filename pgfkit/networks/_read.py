"""Reading a network from a file: which format it is in, and which reader takes that."""

import os
import re
from collections.abc import Sequence

from pgfkit._errors import InputError
from pgfkit.intake import Source, opened
from pgfkit.networks._network import Network
from pgfkit.networks._read_edges import read_edges

FORMATS = ("edgelist",)

_UNREAD = {
    "a Matrix Market file": r"^[ \t]*%+[ \t]*MatrixMarket\b",
    "a Pajek file": r"^[ \t]*\*(vertices|network|edges|arcs)\b",
    "a GML file": r"^[ \t]*graph\s*\[",
    "a GraphML file": r"<graphml\b",
    "a Graphviz file": r"^[ \t]*(strict +)?(di)?graph\b[^\n{]*\{[ \t]*$",
    "an adjacency list from NetworkX": r"\A#.*\n# GMT .*\n#",
    "a bipartite KONECT file, which numbers its two sides separately": r"\A% *bip\b",
}


def read_network(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[int | str] | None = None,
    header: bool | None = None,
    format: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
) -> Network:
    """Read a network from an edge list, as text or in a workbook, compressed or not.

    Labels are ints if all are whole numbers, and text otherwise. The result's ``notes`` say what was assumed and what
    was dropped. The keyword arguments are needed only when the file leaves a doubt.

    Parameters
    ----------
    path
        A file of at most 2 GiB, or 1 GiB once unpacked.
    columns
        The two columns that hold the nodes, by name or counted from 1.
    header
        Whether a row names the columns.
    format
        The kind of file, in place of the one that its content shows.
    encoding
        The encoding of a text file without a byte-order mark, such as ``"cp1250"``.
    sheet
        The sheet of a workbook, by name or counted from 1.
    separator
        The character between fields, or ``"tab"`` or ``"space"``.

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
    if format is not None and format not in FORMATS:
        raise InputError(f"format= must be one of {', '.join(FORMATS)}, got {format!r}")
    with opened(path, encoding=encoding, sheet=sheet) as source:
        format = format or _format_of(source)
        return read_edges(source, columns=columns, header=header, separator=separator)


def _format_of(source: Source) -> str:
    for name, pattern in _UNREAD.items():
        if re.search(pattern, source.head, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"this is {name}; convert it to an edge list, or load it with NetworkX and pass the graph")
    return "edgelist"
