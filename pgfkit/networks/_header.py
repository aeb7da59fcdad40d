"""Telling a header from an edge, and reading column names."""

import re
from collections.abc import Sequence

import numpy as np

from pgfkit.intake import NUMBER, Cells, Table, words_above_numbers

_PAIRS = re.findall(
    r"(\w+)/(\w+)",
    "source/target source/destination source/dest src/dst src/dest src/trg src/tgt from/to "
    "origin/destination sender/receiver sender/recipient infector/infectee parent/child "
    "ego/alter start/end head/tail case/contact follower/followee i/j u/v a/b x/y 1/2",
)
_FILLER = re.compile(r"[\W_]|node|vertex|name|label|id$|^id")
_UNSURE = "; if it is no edge start it with #, and if it is one pass header=False"


def named_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns whose names mark the two ends of an edge, such as From and To."""
    keys = [_FILLER.sub("", name.lower()) if name[:1].isalpha() else "" for name in names]
    for source, target in _PAIRS:
        if keys.count(source) == keys.count(target) == 1:
            return keys.index(source), keys.index(target)
    return None


def is_header(first: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Whether a row clearly names the columns."""
    rest = [row for row in rest if len(row) == len(first)]
    cells = {cell for row in rest if row != first for cell in row}
    if all(NUMBER.fullmatch(name) for name in first if name):
        return list(first[:3]) == ["", "0", "1"]  # as pandas heads unnamed columns
    if words_above_numbers(first, rest):
        return True
    if not (pair := named_columns(first) or _twin_columns(first)):
        return False
    # "u v" and "node1 node2" are edges in a file whose other labels look the same.
    shapes = {_shape(first[i]) for i in pair}
    return not any(_shape(cell) in shapes for cell in cells) and (bool(rest) or len(first[pair[0]]) > 1)


def _twin_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Return the first two columns if they are named like gene1 and gene2, or User_A and User_B."""
    twins = re.fullmatch(r"([^\W\d].*)(1\n\1(?:2)|[ _.]a\n\1[ _.]b)", "\n".join(names[:2]), re.IGNORECASE)
    return (0, 1) if twins else None


def _shape(label: str) -> str:
    return re.sub(r"[0-9]+$|(?<![^ _.-])[^\W\d]$", "?", label)


def check_first_row(table: Table, cells: Cells) -> list[str]:
    """Refuse a first row that may well not be an edge; return a note if there is only a slight doubt."""
    codes, labels = cells
    first = table.sample[0]
    if isinstance(labels[0], int):
        rest = codes[1:]
        counts_rows = len(rest) >= 3 and len(first) <= 3 and first[-1] == str(len(rest))
        if counts_rows and int(labels[codes[0, 0]]) - int(labels[rest.max()]) in (0, 1):
            raise table.error(0, f"may give the numbers of nodes and edges{_UNSURE}")
        return []
    # Column names never come again, so a header looks like an edge between two otherwise unknown nodes.
    alone = (np.bincount(codes.ravel()) == 1)[codes].all(axis=1)
    if not alone[0] or len(codes) == 1 or all(NUMBER.fullmatch(str(labels[i])) for i in codes[0]):
        return []
    shapes = {_shape(str(labels[i])) for i in codes[1:200].ravel()}
    if all(_shape(str(labels[i])) in shapes for i in codes[0]):
        return []
    if len(codes) > 3 and alone[1:].mean() < 0.05:
        raise table.error(0, f"may be a header, as its names appear nowhere else{_UNSURE}")
    return [f"Took the first row, {labels[codes[0, 0]]!r} and {labels[codes[0, 1]]!r}, for an edge."]


def check_no_later_header(table: Table, cells: Cells, names: Sequence[str]) -> None:
    """Refuse a header below a title, or one repeated where two files were joined."""
    codes, labels = cells
    if isinstance(labels[0], int):
        return
    suspects = [list(names)] + [[str(labels[i]) for i in row] for row in codes[:5]]
    for pair in suspects:
        telling = pair == names or (named_columns(pair) and all(w.isalpha() and len(w) > 1 for w in pair))
        if pair and telling and all(word in labels for word in pair):
            named = np.isin(codes, [i for i, label in enumerate(labels) if label in pair])
            if np.array_equal(named[:, 0], named[:, 1]):  # the names meet nothing but each other
                raise table.error(int(named[:, 0].argmax()), "looks like a header; keep one, on the first row")
