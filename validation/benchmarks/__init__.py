"""Speed beside other implementations: ``python -m validation.benchmarks [FILTER ...]``.

Each public module here covers one subject and registers its rows with `benchmark`; it is found by
being in this folder.
"""

from validation.benchmarks._registry import Benchmark, Measurement, benchmark, registered
from validation.benchmarks._timing import best_times

__all__ = ["Benchmark", "Measurement", "benchmark", "best_times", "registered"]
