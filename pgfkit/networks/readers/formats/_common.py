"""What the readers of all graph formats do alike: point at a line, name the nodes, and say what was lost."""

import re
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from html.entities import html5
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgfkit._errors import InputError
from pgfkit.networks._build import MAX_NODES, build
from pgfkit.networks._convert import WEIGHTS_IGNORED
from pgfkit.networks._network import Network
from pgfkit.networks._wording import counted

Pairs = NDArray[np.int64]
ByIndex = dict[str, dict[int, Any]]  # {attribute: {position of a node: value}}

NO_PAIRS: Pairs = np.empty((0, 2), dtype=np.int64)
CUT_SHORT = "the file may be cut short, so fetch or export it again"

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,3999}")
_INTEGER = re.compile(r"[-+]?[0-9]{1,4000}")
_REAL = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?|nan)", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w{1,32}));")
_ROW = re.compile(r"^[^\S\n]*([^\s%#].*)", re.MULTILINE)


def line_number(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def error_at(text: str, offset: int, problem: str) -> InputError:
    """The error that the line around ``offset`` has this problem."""
    start = max(text.rfind("\n", 0, offset) + 1, offset - 200)
    if len(shown := text[start : offset + 60].partition("\n")[0].strip()) > 120:
        shown = text[offset : offset + 60].partition("\n")[0]  # a whole graph may be on one line
    return InputError(f"line {line_number(text, offset)} ({shown[:60]!r}) {problem}")


def rows(text: str, start: int, end: int) -> Iterator[tuple[int, str]]:
    """The offset and text of each line that is neither blank nor a comment."""
    return ((match.start(1), match[1]) for match in _ROW.finditer(text, start, end))


def number(word: str) -> int | float | None:
    if _INTEGER.fullmatch(word):
        return int(word)
    return float(word) if _REAL.fullmatch(word) else None


def unescape(word: str) -> str:
    """Replace entities. Unlike `html.unescape`, this leaves the ``&copy=1`` of a web address alone."""
    if "&" not in word:
        return word
    # Java writes a character past U+FFFF as two entities.
    return _ENTITY.sub(_character, word).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _character(entity: re.Match[str]) -> str:
    if entity[3]:
        return html5.get(entity[3] + ";", entity[0])
    code = int(entity[1]) if entity[1] else int(entity[2], 16)
    return chr(code) if code <= sys.maxunicode else entity[0]


def check_declared(text: str, offset: int, n: int) -> None:
    if not 1 <= n <= MAX_NODES:
        raise error_at(text, offset, f"declares {n:,} nodes, but a network must have between 1 and {MAX_NODES:,}")


def weight_notes(weighted: bool, not_positive: int) -> list[str]:
    if not_positive:
        return [WEIGHTS_IGNORED, f"Kept {counted(not_positive, 'edge')} whose weight is zero or negative."]
    return [WEIGHTS_IGNORED] * weighted


def assemble(
    ids: Sequence[Hashable],
    attributes: ByIndex,
    edges: Pairs,
    arcs: Pairs,
    notes: Sequence[str],
    *,
    named_by: Sequence[str] = ("label", "name"),
    declares_direction: bool = True,
) -> Network:
    """The network of undirected ``edges`` and directed ``arcs``, whose entries are positions in ``ids``.

    The nodes are named by the first attribute in ``named_by`` that tells them all apart, or else by their ids.
    """
    ids = ids if isinstance(ids, range) else _as_labels(ids)
    labels, naming = _choose_labels(ids, {name: attributes[name] for name in named_by if attributes.get(name)})
    undirected = False if declares_direction else None
    if len(edges) and len(arcs):
        net = build(np.concatenate([edges, arcs]), labels, directed=False)
        lost = build(arcs, range(len(ids)), directed=True).dropped
        duplicates = net.dropped.duplicates - lost.reciprocal
        net = replace(net, dropped=replace(lost, loops=net.dropped.loops, duplicates=duplicates))
    else:
        net = build(arcs, labels, directed=True) if len(arcs) else build(edges, labels, directed=undirected)

    kept = {name: {labels[i]: value for i, value in values.items()} for name, values in attributes.items() if values}
    aliases = [name for name in ("label", "name") if len(kept.get(name, ())) == len(ids)]
    if aliases:
        if "id" in kept:
            kept["id attribute"] = kept["id"]
        kept["id"] = dict(zip(labels, ids, strict=True))
        aliases.append("id")
    return replace(net, assumptions=(*notes, *naming), attributes=kept, aliases=tuple(aliases))


def _choose_labels(
    ids: Sequence[Hashable], choices: Mapping[str, Mapping[int, Any]]
) -> tuple[Sequence[Hashable], list[str]]:
    flaws = []
    for name, values in choices.items():
        words = {i: str(value) for i, value in values.items() if value == value and str(value).strip()}
        if lacking := len(ids) - len(words):
            flaws += [f"{counted(lacking, 'node has', 'nodes have')} no {name}"] * bool(words)
        elif len(set(words.values())) < len(ids):
            firsts: dict[str, int] = {}
            shared = next(word for i, word in words.items() if firsts.setdefault(word, i) != i)
            flaws.append(f"several have the {name} {shared!r:.60}")
        else:
            return _as_labels([words[i] for i in range(len(ids))]), []
    return ids, [f"Named the nodes by their ids, as {flaw}." for flaw in flaws[:1]]


def _as_labels(words: Sequence[Any]) -> Sequence[Hashable]:
    """Ints if every word is how an int prints, so that no two can merge."""
    return [int(word) for word in words] if all(map(_PLAIN_INTEGER.fullmatch, words)) else words
