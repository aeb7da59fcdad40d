"""Reading each node's community from a file."""

import os
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from pgfkit._errors import InputError
from pgfkit.intake import CELL_ERROR, MISSING, NUMBER, Table, opened, whole_number
from pgfkit.networks._convert import as_network
from pgfkit.networks._header import is_header
from pgfkit.networks._network import Network

_NAMED = 3


class Communities(dict[Hashable, Hashable]):
    """``{node: label}``, with ``notes`` on what was assumed and left out in reading it."""

    notes: tuple[str, ...] = ()


def read_communities(path: str | os.PathLike[str], net: Any) -> Communities:
    """Read a node and the label of its community from each line, and return ``{node: label}`` for the network.

    Encodings, separators, quotes and comments are as for `read_network`. Labels are ints if all are whole numbers,
    and text otherwise. Rows for nodes that the network lacks are left out, which the result's ``notes`` say.

    Raises
    ------
    InputError
        If the file cannot be read, a row is broken, or a node has two labels or none.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "teams.csv")
    ...     _ = path.write_text("7,red\\n8,blue\\n9,red\\n")
    ...     teams = read_communities(path, [(7, 8)])
    >>> teams, teams.notes
    ({7: 'red', 8: 'blue'}, ("Ignored 1 labelled node not in the network: '9'.",))
    """
    network = as_network(net)
    find = _finder(network)
    with opened(path) as source:
        return _from_table(source.table(is_header=lambda row, below: _is_header(row, below, find)), network)


def _from_table(table: Table, net: Network) -> Communities:
    find, notes = _finder(net), list(table.notes)
    _check_width(table)
    codes, cells = table.read((0, 1))
    rows = [(str(cells[i]), str(cells[j])) for i, j in codes.tolist()]
    nodes = [find(name) for name, _ in rows]
    labels = _labels([word for (_, word), node in zip(rows, nodes, strict=True) if node is not None])
    numbered = any(NUMBER.fullmatch(word) for word in labels)

    found = Communities()
    strangers: dict[str, None] = {}
    for row, ((name, word), node) in enumerate(zip(rows, nodes, strict=True)):
        if not name:
            raise table.error(row, "lacks a node; mend it, or start it with # to skip it")
        if node is None:
            strangers[name] = None
        elif not word or re.match(CELL_ERROR, word) or (numbered and word.lower() in MISSING):
            raise table.error(row, f"gives node {node!r} no community; give it a label")
        elif found.setdefault(node, labels[word]) != labels[word]:
            raise table.error(
                row, f"puts node {node!r} in {labels[word]!r}, but an earlier line has it in {found[node]!r}; keep one"
            )
    if unlabelled := [node for node in net.labels if node not in found]:
        hint = f", and check that the first column holds the nodes, as it has {_some([*strangers])}" * bool(strangers)
        raise InputError(
            f"no community is given for {len(unlabelled):,} of the network's nodes: {_some(unlabelled)}; "
            f"add a line for each{hint}"
        )
    if strangers:
        plural = "s" * (len(strangers) > 1)
        notes.append(f"Ignored {len(strangers):,} labelled node{plural} not in the network: {_some([*strangers])}.")
    found.notes = (*notes, *_label_notes(labels))
    return found


def _finder(net: Network) -> Callable[[str], Hashable]:
    """The node that a cell names, or None. In a network of ints, 7.0 and 007 name 7."""
    by_text = {str(label): label for label in net.labels}

    def find(cell: str) -> Hashable:
        if cell in by_text:
            return by_text[cell]
        node = by_text.get(str(number)) if (number := whole_number(cell)) is not None else None
        return None if isinstance(node, str) else node

    return find


def _is_header(first: Sequence[str], rest: Sequence[Sequence[str]], find: Callable[[str], Hashable]) -> bool:
    """The network settles what an edge list must guess: a row that names a node is no header."""
    if find(first[0]) is not None:
        return False
    others = {cell for row in rest for cell in row}
    return is_header(first, rest) or not any(NUMBER.fullmatch(cell) or cell in others for cell in first if cell)


def _check_width(table: Table) -> None:
    for row, fields in enumerate(table.sample):
        if len(fields) < 2 or any(fields[2:]):
            raise table.error(
                row,
                f"has {len(fields)} field{'s' * (len(fields) > 1)}, but needs two, a node and its community; "
                "mend it, and put a label that holds a separator in double quotes",
            )


def _labels(words: Sequence[str]) -> dict[str, Hashable]:
    """The label that each cell stands for. Ints must not merge cells, such as the codes 1 and 01."""
    numbers: dict[str, Hashable] = {word: whole_number(word) for word in dict.fromkeys(words)}
    distinct = set(numbers.values())
    return numbers if None not in distinct and len(distinct) == len(numbers) else {word: word for word in numbers}


def _label_notes(labels: dict[str, Hashable]) -> list[str]:
    notes = [f"Took {word!r} for a community, not for a missing value." for word in labels if word.lower() in MISSING]
    seen: dict[Hashable, str] = {}
    for word in labels:
        number = whole_number(word)
        if (twin := seen.setdefault(word.casefold() if number is None else number, word)) != word:
            return [*notes, f"Took labels such as {twin!r} and {word!r} for different communities."]
    return notes


def _some(names: Sequence[Hashable]) -> str:
    return ", ".join(f"{name!r:.60}" for name in names[:_NAMED]) + ", ..." * (len(names) > _NAMED)
