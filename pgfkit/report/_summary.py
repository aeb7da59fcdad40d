"""What a command has to say, apart from the medium that shows it. Every string is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Table:
    """Names on the left and figures on the right. If every heading is empty, none is shown."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    """A table, and the paragraphs that explain it."""

    title: str
    table: Table
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Summary:
    """One result, ready to be shown.

    Attributes
    ----------
    intro
        Paragraphs on the input: its size, and what was assumed or dropped.
    findings
        The conclusions, in plain words.
    fields
        Gives the keys of the JSON. It is called only on demand, as some are costly.
    """

    title: str
    intro: Sequence[str]
    sections: Sequence[Section]
    findings: Sequence[str]
    fields: Callable[[], dict[str, Any]]

    def __add__(self, other: "Summary") -> "Summary":
        """Two results on the same input."""
        findings = [*self.findings, *other.findings]
        return Summary(
            self.title,
            self.intro,
            [*self.sections, *other.sections],
            findings,
            lambda: self.fields() | other.fields(),
        )
