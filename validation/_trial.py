"""What each case and figure is given."""

import zlib
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Array: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Trial:
    """A random stream of its own, how hard to work, the folder of the user's data files, and where to simulate."""

    name: str
    seed: int
    quick: bool
    data: Path | None = None
    executor: Executor | None = None
    simulations: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def rng(self) -> np.random.Generator:
        # Seeding by name keeps a case's result the same when others are added or filtered out.
        return np.random.default_rng([self.seed, zlib.crc32(self.name.encode())])

    @property
    def sim_options(self) -> dict[str, Any]:
        """The keywords to pass to every simulator."""
        return {"rng": self.rng, "executor": self.executor}

    def size(self, quick: int, full: int) -> int:
        return quick if self.quick else full

    def file(self, name: str) -> Path:
        """Return the path of a data file, or skip the case."""
        if self.data is None or not (self.data / name).is_file():
            raise Skipped(f"needs {name} in the folder given by --data")
        return self.data / name

    def shared(self, name: str, simulate: Callable[["Trial"], T]) -> T:
        """Return a simulation that is seeded by ``name``, and run once for a whole batch."""
        if name not in self.simulations:
            self.simulations[name] = simulate(replace(self, name=name))
        return cast(T, self.simulations[name])


class Skipped(Exception):
    """A case or figure cannot run here, for the reason given."""
