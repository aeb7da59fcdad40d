import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pgfkit._errors import InputError
from pgfkit.networks import Dropped, as_network, from_edges, membership


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_graphs_become_their_simple_graph(kind):
    names = [*range(10), "a", (0, 1), frozenset({2}), 2.5]
    graph = kind((names[i], names[j]) for i, j in np.random.default_rng(0).integers(14, size=(60, 2)))
    graph.add_node("alone")
    simple = nx.Graph(graph)
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))

    net = as_network(graph)
    assert net.labels == tuple(graph)
    assert nx.utils.graphs_equal(net.to_networkx(), simple)
    assert net.degrees.tolist() == [degree for _, degree in simple.degree]
    lost = net.dropped.loops + net.dropped.duplicates + net.dropped.reciprocal
    assert net.n_edges + lost == graph.number_of_edges()


def test_losses_are_counted_and_put_in_words():
    edges = [(0, 0), (0, 1), (0, 1), (0, 1), (1, 0), (1, 2)]
    assert as_network(nx.MultiGraph(edges)).dropped == Dropped(loops=1, duplicates=3)
    assert as_network(np.array(edges)).dropped == Dropped(loops=1, duplicates=2, reciprocal=1)
    assert as_network(nx.MultiDiGraph(edges)).notes == (
        "Dropped 1 self-loop.",
        "Dropped 2 duplicate edges.",
        "Ignored direction: merged 1 pair of opposite edges.",
        "Ignored direction: made 1 one-way edge two-way.",
    )
    assert as_network(nx.karate_club_graph()).notes == ("Ignored the edge weights.",)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
def test_sparse_formats(kind, form):
    net = as_network(kind(nx.to_numpy_array(nx.cycle_graph(4))).asformat(form))
    assert net.edges().tolist() == [[0, 1], [0, 3], [1, 2], [2, 3]]
    assert net.notes == ()


def test_explicit_zeros_are_no_edges_and_the_matrix_is_left_alone():
    matrix = sparse.csr_array(([0.0, 2.0], ([0, 1], [1, 2])), shape=(4, 4))
    net = as_network(matrix)
    assert net.degrees.tolist() == [0, 1, 1, 0]
    assert net.dropped == Dropped(one_way=1)
    assert matrix.nnz == 2


@pytest.mark.parametrize("ids", [[0, 1, 2], [-5, 0, 7], [3, 10**15, 2**63 - 1]])
def test_integer_arrays_keep_their_ids(ids):
    net = as_network(np.array([ids[:0:-1], ids[:2]]))
    assert net.labels == tuple(ids)
    assert net.degrees.tolist() == [1, 2, 1]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (sparse.csr_array((2, 3)), "square"),
        (sparse.csr_array([[0, np.nan], [1, 0]]), r"nan at \(0, 1\)"),
        (sparse.csr_array([[0, -1], [1, 0]]), "negative"),
        (sparse.coo_array((10**12, 10**12)), "between 1 and"),
        (nx.Graph(), "between 1 and"),
        (np.ones((3, 3)), "csr_array"),
        (np.array([[1, np.nan]]), "missing"),
        ([(1, 2, 3)], "edge 0"),
        (["ab"], "edge 0"),
        ([(1, 2), ([1], 2)], "edge 1"),
        ("edges.txt", "read_network"),
    ],
)
def test_bad_graphs(graph, message):
    with pytest.raises(InputError, match=message):
        as_network(graph)


def test_label_look_up():
    named, numbered = from_edges([("a", 7)]), as_network(sparse.eye_array(3))
    assert (named.index("a"), named.index(np.int64(7)), numbered.index(np.int32(2))) == (0, 1, 2)
    for net, label in [(named, "7"), (named, []), (numbered, -1), (numbered, 3), (numbered, "1")]:
        with pytest.raises(InputError, match="must be a node"):
            net.index(label)


def test_immutable_also_after_pickling():
    original = from_edges([("a", "b"), ("a", "a")], nodes=["c"])
    copy = pickle.loads(pickle.dumps(original))
    assert (copy.labels, copy.notes, copy.n_edges) == (("c", "a", "b"), original.notes, 1)
    for net in (original, copy):
        assert net.indices.dtype == net.indptr.dtype == np.int32
        with pytest.raises(ValueError, match="read-only"):
            net.indices[0] = 0
        with pytest.raises(AttributeError):
            net.labels = ()


def test_degree_distribution_of_a_star():
    law = as_network(nx.star_graph(400)).degree_distribution()
    assert law.mean() == pytest.approx(800 / 401, rel=1e-12)
    assert law.pmf(400) == pytest.approx(1 / 401, rel=1e-12)


def test_import_is_light():
    code = "import sys, pgfkit.networks; sys.exit('numba' in sys.modules or 'networkx' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_data_frame_of_edges():
    frame = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"]})
    assert as_network(frame).labels == ("a", "b", "c")
    with pytest.raises(InputError, match="two columns, got 'from', 'to', 'weight'"):
        as_network(frame.assign(weight=1))
    with pytest.raises(InputError, match="must not be missing"):
        from_edges([(1, pd.NA)])


def test_communities_as_sets_or_with_a_missing_label():
    path = [(0, 1), (1, 2)]
    assert membership(path, [{2}, {0, 1}])[1].tolist() == [1, 1, 0]
    with pytest.raises(InputError, match="node 1 is in communities 0 and 1"):
        membership(path, [{1, 2}, {0, 1}])
    with pytest.raises(InputError, match="node 2 has no community"):
        membership(path, pd.Series([1, 1, None], dtype="Int64"))
