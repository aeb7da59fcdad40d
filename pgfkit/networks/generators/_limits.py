"""The sizes past which no graph is generated."""

from pgfkit._errors import InputError
from pgfkit.networks._build import check_node_count

MAX_DEGREE_SUM = 1_000_000_000


def check_degree_sum(total: int) -> None:
    """Refuse a graph with too many edges."""
    if total > MAX_DEGREE_SUM:
        raise InputError(f"the degrees must sum to at most {MAX_DEGREE_SUM:,}, got {total:,}")


def check_size(n: int, mean_degree: float) -> None:
    """Refuse a graph with too many nodes, or that is expected to have too many edges."""
    check_node_count(n)
    check_degree_sum(round(n * mean_degree))
