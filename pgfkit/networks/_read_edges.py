"""Reading a network from a table with an edge in each row."""

import re
from collections.abc import Sequence

from pgfkit.intake import Source
from pgfkit.networks._build import build
from pgfkit.networks._columns import check_columns, choose_columns
from pgfkit.networks._header import check_first_row, check_no_later_header, is_header
from pgfkit.networks._labels import node_labels
from pgfkit.networks._network import Network

_DIRECTED = re.compile(r"#\s*Directed graph\b|%\s*asym\b")  # as SNAP and KONECT declare it


def read_edges(
    source: Source,
    *,
    columns: Sequence[int | str] | None = None,
    header: bool | None = None,
    separator: str | None = None,
) -> Network:
    """Read an edge list from text or a workbook. The arguments are those of `read_network`."""
    table = source.table(
        header=header, separator=separator, is_header=is_header, contents="edges", likely_sheet="edge|link"
    )
    notes, names = list(table.notes), table.names
    if table.width < 2:
        raise table.error(0, "has one field, but an edge needs two, split by a space, tab or comma")

    pair = choose_columns(table, names) if columns is None else check_columns(columns, table.width)
    if any(i not in pair for i in table.filled):
        notes.append(
            f"Took columns {pair[0] + 1} and {pair[1] + 1} of {table.width} for the nodes; "
            "ignored any weights, times or attributes in the rest."
        )
    cells = table.read(pair)
    if header is not False:
        check_no_later_header(table, cells, [names[i] for i in pair if names])
    pairs, labels, label_notes = node_labels(table, cells)
    if header is None and not names:
        notes += check_first_row(table, cells)
    directed = any(_DIRECTED.match(line) for line in table.preamble) or None
    return build(pairs, labels, directed=directed, assumptions=notes + label_notes)
