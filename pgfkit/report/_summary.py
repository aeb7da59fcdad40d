"""What a command has to say, apart from the medium that shows it. Every string is plain text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Columns: TypeAlias = Mapping[str, Iterable[Any] | None]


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
class Chart:
    """A plot, drawn only on demand."""

    title: str
    caption: str
    draw: Callable[[Axes], object]


@dataclass(frozen=True)
class Summary:
    """One result, ready to be shown.

    Attributes
    ----------
    intro
        Paragraphs on the input: its size, and what was assumed or dropped.
    findings
        The conclusions, in plain words.
    fields, data
        Give the keys of the JSON, and the CSV tables by name. They are called only on demand, as some are costly.
    charts, assumptions, seed
        What the HTML page adds. The seed is None if nothing was drawn at random.
    """

    title: str
    intro: Sequence[str]
    sections: Sequence[Section]
    findings: Sequence[str]
    fields: Callable[[], dict[str, Any]]
    data: Callable[[], dict[str, Columns]] = dict
    charts: Sequence[Chart] = ()
    assumptions: Sequence[str] = ()
    seed: int | None = None

    def __add__(self, other: Summary) -> Summary:
        """Two results on the same input. What both say is said once."""
        return Summary(
            self.title,
            self.intro,
            [*self.sections, *other.sections],
            [*self.findings, *other.findings],
            lambda: self.fields() | other.fields(),
            lambda: self.data() | other.data(),
            [*(chart for chart in self.charts if chart.title not in {c.title for c in other.charts}), *other.charts],
            [*(text for text in self.assumptions if text not in other.assumptions), *other.assumptions],
            self.seed,
        )
