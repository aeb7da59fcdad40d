"""Text as rows and columns: comments, separators, quotes and line numbers."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pgfkit._errors import InputError
from pgfkit.networks._numbering import number_ids, number_words

Cells: TypeAlias = tuple[NDArray[np.int64], list[int] | list[str]]

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")

_SAMPLE = 200
_SHORT_LINE = 64
CELL_ERROR = r"#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)"  # a spreadsheet's, and no comment
_PREAMBLE = re.compile(rf"(?:[ \t,;]*(?:(?!{CELL_ERROR})[#%].*)?\n)*")
_NO_DATA = re.compile(rf"\n(?=[ \t,;#%])[ \t,;]*((?!{CELL_ERROR})[#%].*)?(?=\n)")
_REMARK = re.compile(r"(?m)^([-+.,;0-9 \t]+)[ \t]#.*|^([^\s\",;]+ +[^\t\n\",;]+?) +# .*")
_ATTRIBUTES = re.compile(r"[ \t,;]\{(?:'.*)?\}[ \t]*(?=\n)")  # as networkx.write_edgelist writes them
_QUOTED = re.compile(r'"[^"]*"')
_UNCLEAN = re.compile(r'\0(?:[\s"]|(?<=\s\0))')  # among cells joined by NUL, one that _clean would change


class Table:
    """The data rows of a text file.

    Attributes
    ----------
    lines
        Every line of the file, with those that hold no data left empty.
    preamble, comments
        The comment lines before the first row, and after it.
    separator
        The character between fields; None for any run of white space.
    sample, width
        The fields of the first rows, and the number of fields that most of them have.
    """

    def __init__(self, text: str, contents: str) -> None:
        self._contents = contents
        self.notes: list[str] = []
        self.comments: list[str] = []
        text = self._blank_comments(text if text.endswith("\n") else text + "\n")
        if "{" in text:
            if "{'" in text:
                self.notes.append("Ignored the edge attributes in braces.")
            text = _ATTRIBUTES.sub("", text)
        self.lines = text.split("\n")
        if not text.isascii() or "\f" in text or "\v" in text:
            self.lines = [line if line.strip() else "" for line in self.lines]
        if "\ufffd" in text:
            raise self._first(lambda line: "\ufffd" in line, "is not valid UTF-8; save the file as UTF-8")
        if '"' in text and any(line.count('"') % 2 for line in self.lines):
            raise self._first(lambda line: line.count('"') % 2 == 1, "has a quote that is not closed")
        self._ascii = text.isascii()
        self._padded = _has_leading_zeros(text)
        head = self._head()
        self.separator = _find_separator(head)
        self.sample = [self.split(line) for line in head]
        self.width = _usual_width(self.sample)

    def _blank_comments(self, text: str) -> str:
        def blank(match: re.Match[str]) -> str:
            self.comments += [match[1]] if match[1] else []
            return "\n"

        preamble = match[0] if (match := _PREAMBLE.match(text)) else ""
        self.preamble = [line.strip() for line in preamble.split("\n") if line.strip(" \t,;")]
        text = "\n" * preamble.count("\n") + _NO_DATA.sub(blank, text[len(preamble) :])
        return _REMARK.sub(lambda match: match[1] or match[2], text) if "#" in text else text

    def _numbered(self) -> Iterator[tuple[int, str]]:
        return ((number, line) for number, line in enumerate(self.lines, 1) if line)

    def _head(self) -> list[str]:
        if not (head := list(islice(filter(None, self.lines), _SAMPLE))):
            raise InputError(f"the file holds no {self._contents}: it is empty but for any comments or header")
        return head

    def _first(self, is_broken: Callable[[str], bool], problem: str) -> InputError:
        row = next(row for row, line in enumerate(filter(None, self.lines)) if is_broken(line))
        return self.error(row, problem)

    def error(self, row: int, problem: str) -> InputError:
        """Return the error that data row ``row``, counted from 0, has this problem."""
        number, line = next(islice(self._numbered(), row, None))
        return InputError(f"line {number} ({line.strip()[:60]!r}) {problem}")

    def split(self, line: str) -> list[str]:
        """Return the fields of one line."""
        if '"' in line:
            fields = np.loadtxt([line], object, comments=None, delimiter=self.separator, quotechar='"', ndmin=1)
            return [_clean(field) for field in fields]
        return [field.strip() for field in line.split(self.separator)]

    def drop_first_row(self) -> None:
        """Remove the header."""
        self.lines[next(self._numbered())[0] - 1] = ""
        self.sample = [self.split(line) for line in self._head()]
        self.width = _usual_width(self.sample)

    def read(self, columns: Sequence[int]) -> Cells:
        """Return these columns as an array of codes, and the distinct cell behind each code.

        The cells are ints if all are plain 64-bit integers. A row of the wrong width is an error.
        """
        if not self._padded:  # 007 and 7 may be different nodes
            with suppress(ValueError, DeprecationWarning):
                return number_ids(self._parse(columns, "i8"))
        try:
            codes, words = self._read_words(columns)
        except ValueError:
            raise self._first(
                lambda line: len(self.split(line)) != self.width,
                f"does not have the usual {self.width} fields; mend it, or start it with # to skip it",
            ) from None
        if not _UNCLEAN.search("\0".join(["", *words, ""])):
            return codes, words
        cleaned: dict[str, int] = {}
        merged = np.array([cleaned.setdefault(_clean(word), len(cleaned)) for word in words], dtype=np.int64)
        return merged[codes], list(cleaned)

    def _read_words(self, columns: Sequence[int]) -> tuple[NDArray[np.int64], list[str]]:
        # Cells of a fixed size are faster, but each takes the room of the longest line.
        if self._ascii and (longest := max(map(len, self.lines))) <= _SHORT_LINE:
            numbered = number_words(self._parse(columns, f"S{longest + -longest % 8}"))
            if numbered is not None:
                return numbered
        numbers: defaultdict[str, int] = defaultdict(count().__next__)
        return self._parse(columns, "i8", dict.fromkeys(columns, numbers.__getitem__)), list(numbers)

    def _parse(self, columns: Sequence[int], kind: str, converters: Any = None) -> NDArray[Any]:
        # Declaring the unwanted columns too makes NumPy check the width of every row.
        dtype = np.dtype([(str(i), kind if i in columns else "U1") for i in range(self.width)])
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # older NumPy reads 1.5 as 1 and only warns
            rows = np.loadtxt(self.lines, dtype, None, self.separator, converters, quotechar='"', ndmin=1)
        return np.column_stack([rows[str(i)] for i in columns])


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def _clean(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1] if _QUOTED.fullmatch(cell) else cell  # a space before a quote hides it from NumPy


def _has_leading_zeros(text: str) -> bool:
    data = np.frombuffer(b" " + text.encode(), dtype=np.uint8)
    digit = data - np.uint8(ord("0")) < 10
    starts = ~digit[:-2] & (data[:-2] != ord("."))
    return bool(np.any(starts & (data[1:-1] == ord("0")) & digit[2:]))


def _find_separator(lines: Sequence[str]) -> str | None:
    """Return the first of tab, semicolon, comma and bar that most lines have between their fields."""
    lines = [_QUOTED.sub("q", line) for line in lines]
    for separator in "\t;,|":
        rows = [line.split(separator) for line in lines if separator in line.strip()]
        # In "1 2 0,5" the comma is a decimal one, and "1 2<tab>5" has three fields.
        crowded = separator in "\t," and any(_is_several_numbers(field) for row in rows for field in row)
        if crowded or 2 * len(rows) < len(lines):
            continue
        if separator == "\t" and _is_aligned(lines):
            break
        return separator
    return None


def _is_several_numbers(field: str) -> bool:
    words = field.split()
    return len(words) > 1 and all(NUMBER.fullmatch(word) for word in words)


def _is_aligned(lines: Sequence[str]) -> bool:
    """Whether tabs merely line columns up: white space gives even rows where single tabs do not."""
    by_tab = {line.count("\t") for line in lines}
    by_space = {len(line.split()) for line in lines}
    return len(by_space) == 1 and (len(by_tab) > 1 or all("\t\t" in f"\t{line}" for line in lines))
