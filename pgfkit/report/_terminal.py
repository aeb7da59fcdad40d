"""A summary as text for a terminal. Everything goes through ``Text``, so no name is ever read as markup."""

import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pgfkit.report._summary import Summary

_WIDEST_PROSE = 100
_LONGEST_LABEL = 24


def printable(text: str) -> str:
    r"""The text with control characters spelled out, so that a file name or label cannot drive the terminal.

    >>> print(printable("a\x1b[2J"))
    a\x1b[2J
    """
    return "".join(c if c.isprintable() or c in "\xa0\u200c\u200d\u3000" else ascii(c)[1:-1] for c in text)


def shortened(label: str) -> str:
    """A printable label that fits a column or an axis. It keeps both ends, where long labels tend to differ."""
    label, half = printable(label), (_LONGEST_LABEL - 3) // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}...{label[-half:]}"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table of plain text with names on the left and figures on the right. Empty headings are left out."""
    result = Table(box=box.SIMPLE_HEAD, show_header=any(headings), show_edge=False, pad_edge=False)
    for i, heading in enumerate(headings):
        result.add_column(Text(heading), justify="right" if i else "left", overflow="fold")
    for row in rows:
        result.add_row(*(Text(printable(cell)) for cell in row))
    return result


def print_summary(summary: Summary, console: Console | None = None) -> None:
    """Print what a command shows: the input, the tables, and last the findings, where the eye lands."""
    console = console or Console()
    _heading(console, summary.title)
    _say(console, *summary.intro)
    for section in summary.sections:
        console.line()
        _heading(console, section.title)
        console.print(table(section.table.headings, section.table.rows))
        _say(console, *section.notes)
    console.line()
    _heading(console, "Findings")
    for i, paragraph in enumerate(summary.findings):
        console.line(min(i, 1))
        _say(console, paragraph)


def _heading(console: Console, text: str) -> None:
    console.print(Text(printable(text), style="bold"), soft_wrap=True)


def _say(console: Console, *paragraphs: str) -> None:
    """Wrap for a terminal only, so that each paragraph is one line in a file or a pipe."""
    for paragraph in map(printable, paragraphs):
        text = textwrap.fill(paragraph, min(console.width, _WIDEST_PROSE)) if console.is_terminal else paragraph
        console.print(Text(text.rstrip()), soft_wrap=True)
