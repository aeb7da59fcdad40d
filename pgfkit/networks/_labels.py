"""From the cells of the node columns to node labels."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from pgfkit.intake import CELL_ERROR, INTEGER, MISSING, NUMBER, Cells, Table, whole_number

_ROUNDED = re.compile(r"[0-9][.,][0-9]{1,5}E\+[1-9][0-9]")  # as a spreadsheet shortens a long id


def node_labels(table: Table, cells: Cells) -> tuple[NDArray[np.int64], Sequence[Hashable], list[str]]:
    """Return the edges, their labels and notes. Labels are sorted ints if all are whole numbers."""
    codes, values = cells
    if isinstance(values[0], int):
        return codes, values, []
    words = values
    _check_words(table, codes, words)

    numbers = []
    for word in words:
        if (number := whole_number(word)) is None:
            return codes, words, _text_notes(table, words)
        numbers.append(number)
    integers = [word for word in words if INTEGER.fullmatch(word)]
    if len(set(map(int, integers))) < len(integers):
        return codes, words, ["Kept the labels as text, as some differ only in leading zeros or a sign."]
    labels = sorted(set(numbers))
    position = {label: i for i, label in enumerate(labels)}
    notes = ["Read labels such as 1.0 as integers."] * (len(integers) < len(words))
    return np.array([position[number] for number in numbers], dtype=np.int64)[codes], labels, notes


def _check_words(table: Table, codes: NDArray[np.int64], words: Sequence[str]) -> None:
    """Refuse cells that are more likely damage than labels."""

    def refuse(suspects: Sequence[int], problem: str) -> None:
        if suspects:
            hits = np.isin(codes, suspects)
            row, column = np.unravel_index(hits.argmax(), hits.shape)
            raise table.error(int(row), problem.format(repr(words[codes[row, column]])))

    if "" in words:
        refuse([words.index("")], "lacks a node; mend it, or start it with '# ' to skip it")
    refuse(
        [i for i, word in enumerate(words) if word[0] == "#" and re.match(CELL_ERROR, word)],
        "has the spreadsheet error {} in place of a node; mend it or remove it",
    )
    refuse(
        [i for i, word in enumerate(words) if "\v" in word],
        "has a line break inside the label {}; remove it, or mend the quotes",
    )
    numeric = np.array([word[0] <= "9" and NUMBER.fullmatch(word) is not None for word in words])
    if numeric.mean() < 0.5:
        return
    refuse(
        [i for i, word in enumerate(words) if not word.isdecimal() and _is_rounded(word)],
        "has the label {}, which a spreadsheet or a float has rounded; export the ids as text",
    )
    # Among numbered nodes, a rare word or fraction is a slip. Quotes say that it is meant.
    odd = np.array([whole_number(word) is None for word in words])
    rare = odd[codes].any(axis=1).sum() <= max(1, len(codes) // 100) and len(codes) > 1
    suspects = [i for i in np.flatnonzero(odd).tolist() if rare or words[i].lower() in MISSING]
    quoted = {word for line in table.lines if '"' in line for word in line.split('"')[1::2]}
    refuse(
        [i for i in suspects if words[i] not in quoted],
        "has {} where other rows have an integer; mend it, or put it in double quotes if it is a label",
    )


def _is_rounded(word: str) -> bool:
    if _ROUNDED.fullmatch(word):
        return True
    return not INTEGER.fullmatch(word) and abs(whole_number(word) or 0) >= 2**53


def _text_notes(table: Table, words: Sequence[str]) -> list[str]:
    notes = []
    if any(word[0] <= "9" and NUMBER.fullmatch(word) for word in words):
        notes.append("Kept the labels as text, as not all are integers.")
    if table.separator and (spaced := next((word for word in words if " " in word), None)):
        notes.append(f"Split rows at {table.separator!r} only, which gives labels such as {spaced!r}.")
    if missing := next((word for word in words if len(word) < 5 and word.lower() in MISSING), None):
        notes.append(f"Took {missing!r} for a node, not for a missing value.")
    if len(set(map(str.casefold, words))) < len(words):
        notes.append("Took labels that differ only in upper and lower case for different nodes.")
    pointed = [word for word in words if word.endswith(".0")]
    if pointed and (twins := sorted({word[:-2] for word in pointed}.intersection(words))):
        notes.append(f"Took {twins[0]!r} and '{twins[0]}.0' for different nodes.")
    return notes
