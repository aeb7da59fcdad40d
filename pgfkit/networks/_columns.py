"""Which two columns of a table hold the nodes."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pgfkit._errors import InputError
from pgfkit.intake import Table
from pgfkit.networks._header import named_columns

_KINDS = {
    "empty": r"",
    "whole": r"[-+]?[0-9]+",
    "real": r"[-+]?[0-9]*[.,]?[0-9]*([eE][-+]?[0-9]+)?",
    "time": r"[0-9]+([-/.][0-9]+[-/.][0-9]+|:[0-9]{2}).*",
}
_TIME_NAME = re.compile(r"t|.*(time|date).*|day|step|year|week", re.IGNORECASE)
_VALUE_NAME = re.compile(r"w|.*weight.*|value|count|freq.*|score|rating|sign|type|dist.*", re.IGNORECASE)
_COMPARED = 6  # columns; a wider table is rarely anything but a matrix


def choose_columns(table: Table, names: Sequence[str]) -> tuple[int, int]:
    """Return the two node columns, counted from 0, or ask for ``columns`` if they are not clear."""
    rows = [row for row in table.sample if len(row) == table.width]
    kinds = [_kind(column) for column in zip(*rows, strict=True)]
    filled = [i for i, kind in enumerate(kinds) if kind != "empty"]
    if not names and table.preamble:  # SNAP puts the names in the last comment
        commented = table.split(table.preamble[-1].lstrip("#% \t").replace('"', ""))
        names = commented if len(commented) == table.width and named_columns(commented) else []
    if len(names) == table.width and (pair := named_columns(names)):
        return pair
    if len(filled) <= 2:
        _check_plain(table, rows, kinds)
        return (filled[0], filled[1]) if len(filled) == 2 else (0, 1)
    declared = bool(table.preamble) and re.match(r"% *a?sym\b", table.preamble[0])  # by KONECT
    if declared or _extras_are_attributes(table, kinds, names):
        return 0, 1
    raise table.error(
        0,
        f"has {table.width} columns, and it is not clear which two are the nodes; pass columns=(1, 2) "
        "for rows like 'i j weight', or columns=(2, 3) for rows like 'time i j'",
    )


def _kind(cells: Sequence[str]) -> str:
    for kind, pattern in _KINDS.items():
        if all(re.fullmatch(pattern, cell) for cell in cells if cell):
            return kind
    return "text"


def _check_plain(table: Table, rows: Sequence[Sequence[str]], kinds: Sequence[str]) -> None:
    """Refuse two columns of which one is hardly a node, as in "ann bo 0,5" or "ann 0.5"."""
    if kinds[1] in ("whole", "real") and all(" " in row[0] for row in rows):
        raise table.error(0, "may mix separators; use one throughout, or pass columns=(1, 2) if it is right")
    if {"text", "real"} == set(kinds[:2]) or kinds[:2].count("time") == 1:
        raise table.error(0, "may hold a weight or a time in place of a node; if not, pass columns=(1, 2)")


def _extras_are_attributes(table: Table, kinds: Sequence[str], names: Sequence[str]) -> bool:
    """Whether the first two columns are plainly the nodes. The thresholds are empirical and cautious."""
    if names and _TIME_NAME.fullmatch(names[0]):
        return False
    if len(names) > 2 and all(_VALUE_NAME.fullmatch(name) or _TIME_NAME.fullmatch(name) for name in names[2:]):
        return True
    if kinds[0] != kinds[1] or kinds[0] in ("empty", "time"):
        return False
    rivals = [i for i in range(2, len(kinds)) if kinds[i] == kinds[0]]
    if not rivals and len(kinds) == 3:
        return True
    if len(rivals) > _COMPARED:
        return False

    # The two ends of an edge draw on one set of labels; times and weights do not.
    codes, labels = table.read([0, 1, *rivals])
    present = [np.bincount(column, minlength=len(labels)) > 0 for column in codes.T]
    overlap = {
        (i, j): np.sum(present[i] & present[j]) / np.sum(present[i] | present[j])
        for i, j in combinations(range(len(present)), 2)
    }
    nodes = overlap.pop((0, 1))
    if all(labels[i] in (1, "1") for i in np.unique(codes[:, 2:])):
        return bool(nodes > 0)
    # Small times do share values with node ids. They come in order, as a sorted edge list does, but
    # that has the smaller end first or every node at both ends.
    first, second = codes[:, 0], codes[:, 1]
    like_edges = np.all(first < second) or (nodes == 1 and np.all(first != second))
    like_times = np.all(np.diff(first) >= 0) and kinds[0] != "text" and not like_edges
    return bool(nodes >= max(0.2, 2 * max(overlap.values())) and not like_times)


def check_columns(columns: Sequence[int | str], width: int) -> tuple[int, int]:
    """Return the user's pair of columns, counted from 0."""
    try:
        source, target = columns
        if source != target and all(column in range(1, width + 1) for column in columns):
            return int(source) - 1, int(target) - 1
    except (TypeError, ValueError):
        pass
    raise InputError(f"columns must be two different numbers from 1 to {width}, got {columns!r}")
