"""The lists of cases and figures."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

from matplotlib.figure import Figure

from pgfkit.report import Table
from validation._evidence import Outcome
from validation._trial import T, Trial

Check: TypeAlias = Callable[[Trial], Outcome]
Draw: TypeAlias = Callable[[Trial], Figure | Table]
F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Case:
    """A check, and the public quantities that it answers for. Cases of one ``batch`` share their simulations."""

    check: Check
    covers: frozenset[str]
    batch: str


@dataclass(frozen=True)
class Drawing:
    """A paper's figure or table. Drawings of one ``batch`` share their simulations."""

    draw: Draw
    caption: str
    batch: str


_CASES: dict[str, Case] = {}
_DRAWINGS: dict[str, Drawing] = {}


def covers(*names: str, of: str = "") -> Callable[[F], F]:
    """Declare the public quantities that a check tests, as members ``of`` a class or module if that is given.

    The declaration passes to a `partial` of the check. A case fails if it does not use all that it declares.
    """

    def declare(check: F) -> F:
        vars(check).setdefault("covers", set()).update(f"{of}.{name}" if of else name for name in names)
        return check

    return declare


def case(name: str) -> Callable[[Check], Check]:
    """Register a function that sets a theory against a simulation."""

    def register(check: Check) -> Check:
        _add(_CASES, name, Case(check, _declared(check), name))
        return check

    return register


def cases(subject: str, checks: Mapping[str, Check]) -> None:
    """Register a table of cases."""
    for name, check in checks.items():
        case(f"{subject}/{name}")(check)


def shared_cases(
    subject: str, simulate: Callable[[Trial], T], checks: Mapping[str, Callable[[T], Outcome]], model: str = ""
) -> None:
    """Register checks of one simulation. ``model`` stands for ``{model}`` in what they declare."""

    def run(check: Callable[[T], Outcome], trial: Trial) -> Outcome:
        return check(trial.shared(subject, simulate))

    for i, (name, check) in enumerate(checks.items()):
        # The first case runs the simulation, so it also answers for what that declares.
        declared = _declared(check) | _declared(simulate) if i == 0 else _declared(check)
        quantities = frozenset(quantity.format(model=model) for quantity in declared)
        _add(_CASES, f"{subject}/{name}", Case(partial(run, check), quantities, subject))


def figure(name: str, caption: str, batch: str = "") -> Callable[[Draw], Draw]:
    """Register a function that redraws a paper's figure or table. The name is the file's, and starts with the paper."""

    def register(draw: Draw) -> Draw:
        _add(_DRAWINGS, name, Drawing(draw, caption, batch or name))
        return draw

    return register


def registered_cases() -> dict[str, Case]:
    """Return the cases of every subject: each public module in this folder is one."""
    _import_all("validation")
    return dict(sorted(_CASES.items(), key=lambda item: item[0].partition("/")[0]))


def registered_drawings() -> dict[str, Drawing]:
    """Return the figures and tables of every paper: each public module in ``figures/`` is one."""
    _import_all("validation.figures")
    return dict(sorted(_DRAWINGS.items()))


def _declared(check: Callable[..., Any]) -> frozenset[str]:
    own = frozenset(getattr(check, "covers", ()))
    return own | _declared(check.func) if isinstance(check, partial) else own


def _add(known: dict[str, T], name: str, entry: T) -> None:
    if known.setdefault(name, entry) is not entry:
        raise ValueError(f"the name {name!r} exists already; choose another")


def _import_all(package: str) -> None:
    for module in pkgutil.iter_modules(import_module(package).__path__):
        if not module.ispkg and not module.name.startswith("_"):
            import_module(f"{package}.{module.name}")
