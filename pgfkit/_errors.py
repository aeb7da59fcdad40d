"""The exceptions pgfkit raises on purpose."""

from typing import Any


class PGFError(Exception):
    """Base class of every pgfkit error."""


class InputError(PGFError, ValueError):
    """An argument or a file is invalid, or asks for more than a documented limit."""


class AccuracyError(PGFError):
    """A number could not be computed to the promised accuracy."""


class NoClosedFormError(PGFError):
    """A symbolic result has no closed form that pgfkit can find.

    ``equation`` holds the SymPy equation that defines the result, where there is one.
    """

    def __init__(self, message: str, equation: Any = None) -> None:
        super().__init__(message if equation is None else f"{message}; it is defined by {equation}")
        self.equation = equation
