import numpy as np
import pytest

import pgfkit as pk
from validation import _runner
from validation._evidence import all_of, same_digits, same_law, same_mean, same_probabilities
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
        ("multitype/above/fate", pk.MultitypeBranchingProcess, "epidemic_probability", 0.5),
        ("communities/branching/blocks/reproduction-number", pk.CommunityCascade, "reproduction_number", 0.88),
        ("communities/branching/blocks/introduction", pk.CommunityCascade, "introduction_probability", np.zeros(10)),
        ("message-passing/graph/threshold", pk.GraphCascade, "threshold", 0.16),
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


def test_several_tests_share_their_rate():
    assert all_of([Outcome(0.5, 1, 0, ""), Outcome(0.01, 2, 0, "")]) == Outcome(0.02, 2, 0, "")
    assert np.isnan(all_of([Outcome(0.5, 0, 0, ""), Outcome(np.nan, 0, 0, "")]).p_value)


def test_digits_must_all_agree():
    assert [same_digits(value, "0.00620").p_value for value in (0.006196, 0.006194)] == [1, 0]


def test_a_case_is_skipped_without_its_file_and_run_with_it(tmp_path, capsys):
    assert _runner.main(["real/email"]) == _runner.main(["real/email", "--data", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("0 of 0 passed and 3 skipped") == 2
    (tmp_path / "email-Eu-core.txt").write_text("".join(f"{i} {j}\n" for i in range(5) for j in range(i)))
    assert _runner.main(["real/email/degrees-only", "--data", str(tmp_path)]) == 1


def test_figures_and_tables_are_written(tmp_path):
    assert _runner.main(["--quick", "figure-02", "--figures", str(tmp_path / "new")]) == 0
    assert (tmp_path / "new" / "communities-figure-02.png").read_bytes().startswith(b"\x89PNG")
    _runner.draw({"table": lambda trial: "1 2\n"}, tmp_path, quick=True, seed=0)
    assert (tmp_path / "table.txt").read_text() == "1 2\n"


@pytest.mark.parametrize("option", ["--data", "--figures"])
def test_a_file_is_refused_as_a_folder(option):
    with pytest.raises(SystemExit, match="2"):
        _runner.main([option, __file__])
