import numpy as np
import pytest

import pgfkit as pk
from validation import _runner
from validation._evidence import same_law, same_mean, same_probabilities
from validation._registry import Outcome, case


def test_a_right_theory_passes(capsys):
    assert _runner.main(["--quick", "branching/size/below"]) == 0
    assert "1 of 1 passed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "owner", "method", "wrong"),
    [
        (
            "branching/size/critical",
            pk.BranchingProcess,
            "total_size",
            pk.BranchingProcess(pk.Poisson(0.97)).total_size(),
        ),
        ("branching/hazard/above", pk.BranchingProcess, "hazard", np.full(10, 0.5)),
        ("cascade/attack-rate/poisson", pk.Cascade, "attack_rate", 0.56),  # it is 0.583
    ],
)
def test_a_wrong_theory_fails(monkeypatch, capsys, name, owner, method, wrong):
    monkeypatch.setattr(owner, method, lambda *args: wrong)
    assert _runner.main(["--quick", name]) == 1
    assert "FAIL" in capsys.readouterr().out


def test_the_false_alarm_rate_is_split_over_the_cases():
    def marginal(trial):
        return Outcome(0.0007, 0, 0, "")

    assert not _runner.run({"a": marginal}, quick=True, seed=0)
    assert _runner.run({"a": marginal, "b": marginal}, quick=True, seed=0)


def test_an_error_or_an_undefined_p_value_is_a_failure():
    for check in (lambda trial: same_law(pk.Poisson(1), []), lambda trial: same_probabilities(np.nan, 1, 2)):
        assert not _runner.run({"broken": check}, quick=True, seed=0)


def test_an_allowance_forgives_only_so_much():
    assert same_probabilities(0.5, 0, 10).p_value == pytest.approx(2 / 1024)
    assert same_probabilities(0.6, 0, 10, allowance=0.1).p_value == pytest.approx(2 / 1024)
    assert same_mean(0, [1, 3], allowance=1).p_value == pytest.approx(0.5)  # Cauchy, at 1
    assert same_mean(0, [1, 3], allowance=2).p_value == 1


def test_an_unknown_filter_and_a_repeated_name_are_refused():
    with pytest.raises(SystemExit, match="2"):
        _runner.main(["no such case"])
    with pytest.raises(ValueError, match="exists already"):
        case("branching/size/below")(lambda trial: None)
