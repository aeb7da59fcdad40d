"""The public theoretical quantities, found by introspection. Each needs a case, unless it is exempt here."""

import dis
import inspect
import re
import sys
from collections.abc import Iterator
from fnmatch import fnmatchcase
from types import ModuleType
from typing import Any, TypeAlias

import pgfkit as pk

Place: TypeAlias = tuple[Any, str]  # a module or class, and the name of an attribute

EXEMPT = {
    "they make, read or hold input": "networks Network read_network fit.read fit.OutbreakData Fit.data",
    "they are the other side of a case, or its test": "sim compare Comparison",
    "they draw": "*.plot Fit.plot_region",
    "they change or describe the kind of number": "*.subs *.numeric *.is_exact *.free_symbols",
    "they only raise an error": "*Error PGF.__add__",
    "they give back what was passed in": (
        "__version__ BranchingProcess.offspring BranchingProcess.first BranchingProcess.index_cases *.degree "
        "Cascade.transmissibility *.types *.communities *.variables Labelled.labels EdgeBasedSIR.gamma "
        "EdgeBasedSIR.initial_fraction Solution.t TreeGrowth.depth YuleProcess.c YuleProcess.f Fit.family"
    ),
    "they count the data, or a fit's distance from them": (
        "Fit.n Fit.n_parameters Counts.lows Counts.highs Counts.observed PolynomialFit.residual"
    ),
}

_OPERATORS = {f"__{name}__" for name in ("call", "add", "sub", "mul", "matmul", "truediv", "pow")}
_LAWS = pk.PGF, pk.takeover.ContinuousLaw


def quantities() -> dict[str, Place]:
    """Return each public function, family, and member of a public class or of a result, by the name that cases use."""
    places: dict[str, Place] = {}
    classes: list[type] = []
    for name, (module, attribute) in _exports(pk, ""):
        value = getattr(module, attribute)
        if not inspect.isclass(value):
            places[name] = module, attribute
            classes += _named_classes(value)
            continue
        classes.append(value)
        if issubclass(value, _LAWS) and value not in _LAWS:
            places[name] = value, "__init__"

    exported, seen = set(classes), set()
    while classes:
        if (cls := classes.pop()) in seen or _is_exempt(cls.__name__):
            continue
        seen.add(cls)
        for member, definition in _members(cls, exported).items():
            if not _is_exempt(name := f"{cls.__name__}.{member}"):
                places[name] = cls, member
                classes += _named_classes(definition)
    return places


def _is_exempt(name: str) -> bool:
    return any(fnmatchcase(name, pattern) for patterns in EXEMPT.values() for pattern in patterns.split())


def _exports(module: ModuleType, prefix: str) -> Iterator[tuple[str, Place]]:
    for attribute in module.__all__:
        if _is_exempt(name := prefix + attribute):
            continue
        if inspect.ismodule(value := getattr(module, attribute)):
            yield from _exports(value, f"{name}.")
        else:
            yield name, (module, attribute)


def _members(cls: type, exported: set[type]) -> dict[str, Any]:
    """The definition or annotation of each public member, but for those that an exported base class answers for."""
    inherited = {base for parent in cls.__mro__[1:] if parent in exported for base in parent.__mro__}
    found: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        if base not in inherited and base.__module__.startswith("pgfkit"):
            steps = dis.get_instructions(vars(base)["__init__"]) if "__init__" in vars(base) else ()
            assigned = {step.argval: None for step in steps if step.opname == "STORE_ATTR"}
            found |= assigned | dict(vars(base)) | inspect.get_annotations(base)
    return {name: value for name, value in found.items() if not name.startswith("_") or name in _OPERATORS}


def _named_classes(definition: Any) -> list[type]:
    """The classes of pgfkit that a function's return type or a field's type names. Many such types are only text."""
    for wrapped in ("fget", "func", "__func__"):
        definition = getattr(definition, wrapped, definition)
    annotation = inspect.get_annotations(definition).get("return") if inspect.isfunction(definition) else definition
    words = set(re.findall(r"\b[A-Z]\w+", str(annotation)))
    modules = [module for name, module in list(sys.modules.items()) if re.match(r"pgfkit\.(?!sim|report|cli)", name)]
    found = [(module, vars(module).get(word)) for word in words for module in modules]
    return [cls for module, cls in found if inspect.isclass(cls) and cls.__module__ == module.__name__]
