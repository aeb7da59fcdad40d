"""Numbers as people read them."""

import math


def number(value: float, digits: int = 3) -> str:
    """So many significant digits, with whole numbers written out; a value just below 1 never shows as 1."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "infinite"
    if 10**digits - 0.5 <= value < 1e9:
        return f"{value:,.0f}"
    if 1e-9 < 1 - value < 10**-digits:
        digits = 1 - math.floor(math.log10(1 - value))
    return f"{value:.{digits}g}"


def percent(share: float) -> str:
    return f"{number(100 * share, 2)}%"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"
