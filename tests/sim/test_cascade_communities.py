from itertools import compress, product

import networkx as nx
import numpy as np
import pytest

import pgfkit as pk
from pgfkit.sim import cascade

# A square with a diagonal, and a tail.
GRAPH = nx.Graph(["ab", "bc", "cd", "da", "ac", "de"])
SIDES = dict(zip("abcde", "yyxxx", strict=True))
TABLE = [[0.2, 0.7], [0.4, 0.9]]  # x comes first


def outcomes(starts):
    """Enumerate every set of open arcs, and yield its weight and the generation of each node reached."""
    arcs = list(GRAPH.to_directed().edges)
    chances = np.array([TABLE["xy".index(SIDES[u])]["xy".index(SIDES[v])] for u, v in arcs])
    for is_open in product([False, True], repeat=len(arcs)):
        kept = nx.empty_graph(GRAPH, nx.DiGraph)
        kept.add_edges_from(compress(arcs, is_open))
        for start in starts:
            yield np.where(is_open, chances, 1 - chances).prod() / len(starts), nx.shortest_path_length(kept, start)


@pytest.mark.parametrize(("options", "starts"), [({"start": "b"}, "b"), ({"start_community": "x"}, "cde")])
def test_activity_matches_enumeration(assert_follows, options, starts):
    result = cascade(GRAPH, TABLE, communities=SIDES, generations=2, runs=200_000, rng=0, **options)
    checks = [
        (result.sizes, len),
        (result.durations, lambda found: max(found.values()) + 1),
        (result.sizes_by_community["y"], lambda found: sum(SIDES[node] == "y" for node in found)),
        (result.active(2, "x"), lambda found: sum((SIDES[node], t) == ("x", 2) for node, t in found.items())),
        (result.total(1), lambda found: sum(t <= 1 for t in found.values())),
    ]
    weights, reached = zip(*outcomes(starts), strict=True)
    for samples, measure in checks:
        assert_follows(samples, np.bincount(list(map(measure, reached)), weights))


@pytest.mark.parametrize("transmissibility", [0, 0.003, 0.2, 1])
@pytest.mark.parametrize("options", [{}, {"immune": [0, 33]}, {"start": [3, 20]}])
def test_recording_changes_no_cascade(transmissibility, options):
    graph = nx.karate_club_graph()

    def run(**more):
        return cascade(graph, transmissibility, runs=2000, rng=0, **options, **more)

    plain, stopped, split = run(), run(max_size=7), run(communities=dict(graph.nodes(data="club")))
    assert np.array_equal(sum(split.sizes_by_community.values()), plain.sizes)
    assert np.array_equal(stopped.sizes, np.minimum(plain.sizes, 7))
    assert np.array_equal(stopped.censored, plain.sizes >= 7)
    assert not plain.censored.any()


def test_a_stopped_run():
    result = cascade(nx.balanced_tree(2, 5), 1, start=0, max_size=10, generations=4, runs=50)
    assert [result.active(t)[-1] for t in range(5)] == [1, 2, 4, -1, -1]
    assert set(result.durations) == {4}
    assert pk.compare(pk.Constant(63), result).passed


def test_what_was_not_recorded_is_refused():
    result = cascade(GRAPH, 0.5, runs=1)
    for query in (lambda: result.durations, lambda: result.active(0), lambda: result.total(community="x")):
        with pytest.raises(pk.InputError, match="simulate with"):
            query()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"communities": None}, "a table if communities is given"),
        ({"communities": {"a": 0}}, "'b'"),
        ({"transmissibility": [[0.1, 0.2], [0.3]]}, "2 x 2"),
        ({"transmissibility": [[0.1, 1.2], [0.3, 0]]}, r"transmissibility\[0\]\[1\].*1.2"),
        ({"start_community": "z"}, "start_community must be one of 'x', 'y', got 'z'"),
        ({"start_community": "x", "start": "a"}, "one of the two"),
        ({"start_community": "y", "immune": ["a", "b"]}, "all 2 nodes of community 'y'"),
        ({"start": ["a", "b"], "max_size": 1}, "max_size.*at least 2"),
        ({"generations": -1}, "generations"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(pk.InputError, match=message):
        cascade(GRAPH, **{"transmissibility": TABLE, "communities": SIDES, **options})
