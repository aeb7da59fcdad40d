"""The list of cases, what each is given and what it reports."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TypeAlias

import numpy as np


@dataclass(frozen=True)
class Trial:
    """A case's own random stream, and how hard to work."""

    rng: np.random.Generator
    quick: bool

    def size(self, quick: int, full: int) -> int:
        return quick if self.quick else full


@dataclass(frozen=True)
class Outcome:
    """The p-value of the theory, its measured error, and the error that sampling noise alone would give."""

    p_value: float
    error: float
    noise: float
    note: str


Check: TypeAlias = Callable[[Trial], Outcome]

_CASES: dict[str, Check] = {}


def case(name: str) -> Callable[[Check], Check]:
    """Register a function that sets a theory against a simulation."""

    def register(check: Check) -> Check:
        if _CASES.setdefault(name, check) is not check:
            raise ValueError(f"a case named {name!r} exists already; choose another name")
        return check

    return register


def registered() -> dict[str, Check]:
    """Return the cases of every subject: each public module in this folder is one."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.ispkg and not module.name.startswith("_"):
            import_module(f"{__package__}.{module.name}")
    return dict(_CASES)
