"""`MultitypeBranchingProcess` against `pgfkit.sim.multitype`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import sympy

import pgfkit as pk
from validation._evidence import all_of, same_law, same_mean, same_probabilities
from validation._groups import CHECKS, ESCAPED, LAST, Experiment, add_cases, extinction, hazard, same_table
from validation._registry import Outcome, Trial, case

_X, _Y = sympy.symbols("x y")

BELOW = {
    "a": pk.joint(a=pk.NegativeBinomial(mean=0.5, dispersion=0.4), b=pk.Poisson(0.4)),
    "b": pk.joint(a=pk.Bernoulli(0.2), b=pk.Poisson(0.3), c=pk.Binomial(2, 0.2)),
    "c": pk.joint(a=pk.Geometric(mean=0.5), c=pk.Bernoulli(0.2)),
}
ABOVE = {
    "a": pk.joint(a=pk.Poisson(0.6), b=pk.Geometric(mean=0.9)),
    "b": pk.joint(a=pk.Poisson(0.5), b=pk.Poisson(0.5)),
}
DEPENDENT = {
    "a": pk.JointPGF.from_expr(1 / (1.9 - 0.4 * _X - 0.5 * _Y), {"a": _X, "b": _Y}),
    "b": pk.JointPGF.from_samples({"a": [0, 0, 0, 0, 1, 2], "b": [0, 0, 0, 0, 1, 1]}),
}
MUTATION = {
    "wild": pk.joint(wild=pk.Poisson(0.45), mutant=pk.Poisson(0.05)),
    "mutant": pk.joint(mutant=pk.Poisson(1.5)),
}


def _experiment(offspring: Mapping[str, pk.JointPGF], start: Any, trial: Trial) -> Experiment:
    runs = pk.sim.multitype(
        offspring, start=start, runs=trial.size(30_000, 500_000), max_size=ESCAPED, generations=LAST, rng=trial.rng
    )
    return Experiment(pk.MultitypeBranchingProcess(offspring, start=start), runs, runs.types)


def counters(e: Experiment) -> Outcome:
    """A counter of b holds the total so far, as no index case is of that type."""
    state = e.theory.with_counters({"seen": ["b"]}).generation(3)
    return same_table(state, {"a": e.runs.active(3, "a"), "seen": e.runs.total(3, "b")})


def emergence(e: Experiment) -> Outcome:
    """The wild type dies out long before the mutant stops a run."""
    escaped = same_probabilities(e.theory.epidemic_probability(), e.runs.censored.sum(), len(e.runs.sizes))
    wild = same_law(e.theory.total_size(type="wild"), e.runs.total(type="wild"))
    return all_of([escaped, wild, same_law(e.theory.total_size(type="mutant"), e.final_size("mutant"), 200)])


@case("multitype/mean-matrix")
def mean_matrix(trial: Trial) -> Outcome:
    matrix, outcomes = np.asarray(pk.MultitypeBranchingProcess(BELOW, start="a").mean_matrix()), []
    for row, parent in zip(matrix, BELOW, strict=True):
        runs = _experiment(BELOW, parent, trial).runs
        outcomes += [same_mean(mean, runs.active(1, child)) for mean, child in zip(row, BELOW, strict=True)]
    return all_of(outcomes)


add_cases("multitype/below", partial(_experiment, BELOW, {"a": 2, "c": 1}), {**CHECKS, "counters": counters})
add_cases("multitype/above", partial(_experiment, ABOVE, "a"), {**CHECKS, "counters": counters})
add_cases("multitype/dependent", partial(_experiment, DEPENDENT, "b"), CHECKS)
add_cases(
    "multitype/mutation",
    partial(_experiment, MUTATION, "wild"),
    {"extinction": extinction, "hazard": hazard, "emergence": emergence},
)
