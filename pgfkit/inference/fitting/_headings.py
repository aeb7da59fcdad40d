"""What the name of a column of outbreak data says that it holds."""

import re
import unicodedata
from typing import Literal, TypeAlias

Role: TypeAlias = Literal["offspring", "size", "cases", "value", "frequency", "count", "id", "index", "running", "ended"]

VALUES: tuple[Role, ...] = ("offspring", "size", "cases", "value")

_NUMBER_OF = r"(n|no|nr|nb|num|number|count|total)( of)?"
# The first that fits decides. "cases" and "count" may be values or frequencies, which the other columns settle.
_PATTERNS: tuple[tuple[Role, str], ...] = (
    ("id", r".*\b(id|ids|identifier|name|label|code|date|day|week|month|year|age|generation|duration)\b.*"),
    ("id", r".*\b(percent|percentage|pct|proportion|share|relative|cumulative|probability|rate)\b.*"),
    ("running", r".*\b(running|ongoing|on going|censored|active|unfinished|incomplete|open)\b.*"),
    ("ended", r".*\b(ended|finished|complete|completed|closed|extinct|over)\b.*"),
    ("frequency", r".*\b(freq|freqs|frequency|frequencies|frequence|frecuencia|haufigkeit|occurrences|weight)\b.*"),
    ("frequency", rf"({_NUMBER_OF} ?)?(chains|clusters|outbreaks|infectors|observations|obs|times)( (with|of) .*)?"),
    ("frequency", r"(chain|cluster|outbreak) counts?|.*\b(cases|people|individuals|patients) (with|causing|who)\b.*"),
    ("offspring", r".*(offspring|secondar|infectees|children|onward|transmissions).*"),
    ("size", r".*(size|taille|grosse|tamano).*"),
    ("index", rf"({_NUMBER_OF} )?((index|primary|initial|imported|seed) ?cases?( count)?|seeds|introductions|imports)"),
    ("index", rf"{_NUMBER_OF} (index|primary|seed)|primaries|importations"),
    ("id", r"(case|chain|cluster|outbreak|patient|person|infector|source|row|record) ?(id|no|nr|number)?"),
    ("id", r"index|idx|no|nr|unnamed \d+|"),
    ("cases", r".*\b(n?cases|infections|infected|people|persons|individuals|patients)\b.*|case counts?"),
    ("count", r"n|count|counts|number|num|total|observed|f|anzahl|nombre|effectif"),
    ("value", r"values?|x|z|var1"),
)


def role(heading: object) -> Role | None:
    """The role that a heading names, in any case and with any punctuation.

    >>> role("No. of secondary cases"), role("clusterID"), role("N_chains"), role("Region")
    ('offspring', 'id', 'frequency', None)
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(heading)).replace("%", " percent ")
    text = re.sub(r"#(?=\s*\w)", "number ", text)
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    words = " ".join(re.findall(r"[a-z0-9]+", plain))
    if not words and any(map(str.isalpha, text)):
        return None
    return next((found for found, pattern in _PATTERNS if re.fullmatch(pattern, words[:200])), None)
