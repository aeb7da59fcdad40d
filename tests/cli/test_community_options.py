from pathlib import Path

import networkx as nx
import pytest

LINE = "analyze club.gml --transmissibility 0.05 --runs 400"


@pytest.fixture(autouse=True)
def files(run):
    nx.write_gml(nx.karate_club_graph(), "club.gml")
    Path("bare.csv").write_text("0,30,a\n1,30,b\n")
    Path("people.csv").write_text("id,age,ward\n" + "".join(f"{i},30,{'ab'[i < 4]}\n" for i in range(34)))


@pytest.mark.parametrize("option", ["--communities", "--community-attribute"])
def test_an_attribute(run_json, option):
    found = run_json(f"{LINE} {option} club")["communities"]
    assert (found["labels"], found["nodes"]) == (["Mr. Hi", "Officer"], [17, 17])
    assert "attribute 'club'" in found["notes"][0]


def test_a_file_outranks_an_attribute(run_json):
    Path("club").write_text("".join(f"{i} {i % 3}\n" for i in range(34)))
    assert run_json(f"{LINE} --communities club")["communities"]["nodes"] == [12, 11, 11]


def test_a_column(run_json):
    assert run_json(f"{LINE} --communities people.csv --community-attribute ward")["communities"]["nodes"] == [30, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--communities clubs", "a file or a node attribute of the network, got 'clubs'; it has 'label', 'club'"),
        ("--community-attribute people.csv", "--community-attribute must name"),
        ("--communities people.csv", "with --community-attribute"),
        ("--communities people.csv --communities-by age", "--communities-by must name"),
        ("--communities bare.csv --community-attribute ward", "so save the nodes and their communities as a CSV"),
        ("--communities-by id", "goes only with --communities"),
    ],
)
def test_errors(run, options, message):
    status, _, error = run(f"{LINE} {options}")
    assert status == 2
    assert message in " ".join(error.split())
