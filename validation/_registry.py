"""The lists of cases and figures, what each is given and what it reports."""

import pkgutil
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
from matplotlib.figure import Figure

T = TypeVar("T")


@dataclass(frozen=True)
class Trial:
    """A case's own random stream, how hard to work, and the folder of the user's data files."""

    name: str
    seed: int
    quick: bool
    data: Path | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        # Seeding by name keeps a case's result the same when others are added or filtered out.
        return np.random.default_rng([self.seed, zlib.crc32(self.name.encode())])

    def size(self, quick: int, full: int) -> int:
        return quick if self.quick else full

    def file(self, name: str) -> Path:
        """Return the path of a data file, or skip the case."""
        if self.data is None or not (self.data / name).is_file():
            raise Skipped(f"needs {name} in the folder given by --data")
        return self.data / name


class Skipped(Exception):
    """A case cannot run here, for the reason given."""


@dataclass(frozen=True)
class Outcome:
    """The p-value of the theory, its measured error, and the error that sampling noise alone would give."""

    p_value: float
    error: float
    noise: float
    note: str


Check: TypeAlias = Callable[[Trial], Outcome]
Drawing: TypeAlias = Callable[[Trial], Figure | str]

_CASES: dict[str, Check] = {}
_FIGURES: dict[str, Drawing] = {}


def case(name: str) -> Callable[[Check], Check]:
    """Register a function that sets a theory against a simulation."""
    return _register(_CASES, name)


def figure(name: str) -> Callable[[Drawing], Drawing]:
    """Register a function that redraws a paper's figure, or returns its table as text. The name is the file's."""
    return _register(_FIGURES, name)


def registered() -> dict[str, Check]:
    """Return the cases of every subject: each public module in this folder is one."""
    _import_all("validation")
    return dict(_CASES)


def registered_figures() -> dict[str, Drawing]:
    """Return the figures of every paper: each public module in ``figures/`` is one."""
    _import_all("validation.figures")
    return dict(_FIGURES)


def _register(known: dict[str, T], name: str) -> Callable[[T], T]:
    def register(function: T) -> T:
        if known.setdefault(name, function) is not function:
            raise ValueError(f"the name {name!r} exists already; choose another")
        return function

    return register


def _import_all(package: str) -> None:
    for module in pkgutil.iter_modules(import_module(package).__path__):
        if not module.ispkg and not module.name.startswith("_"):
            import_module(f"{package}.{module.name}")
