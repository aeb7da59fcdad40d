"""Results as strict JSON."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from pgfkit.inference import Analysis, Forecast
from pgfkit.report._findings import findings

FORMAT = 1


def analysis_json(analysis: Analysis) -> str:
    """What ``pgfkit analyze --json`` prints."""
    net, theory, agreement, runs = analysis.network, analysis.theory, analysis.agreement, analysis.runs
    test, large = agreement.comparison, agreement.large
    return _dumps(
        transmissibility=theory.transmissibility,
        network={
            "nodes": net.n_nodes,
            "edges": net.n_edges,
            "dropped": asdict(net.dropped),
            "notes": net.notes,
            **asdict(analysis.structure),
        },
        configuration={
            "threshold": theory.threshold(),
            "reproduction_number": theory.reproduction_number(),
            "epidemic_probability": theory.epidemic_probability(),
            "attack_rate": theory.attack_rate(),
            "mean_size": theory.total_size().mean(),
            "large_share": large and large.share.expected / runs,
            "size_pmf": analysis.theory_pmf,
            "agreement": {
                "verdict": agreement.verdict,
                "p_value": test.p_value,
                "total_variation": test.total_variation,
                "noise": test.noise,
            },
        },
        simulation={
            "runs": runs,
            "seed": analysis.seed,
            "mean_size": analysis.sizes.mean(),
            "largest_size": analysis.sizes.max(),
            "large_from": large and large.cut,
            "large_share": large and large.share.observed / runs,
            "attack_rate": large and large.attack_rate,
            "size_pmf": analysis.simulated_pmf,
        },
        findings=findings(analysis),
    )


def forecast_json(forecast: Forecast) -> str:
    """What ``pgfkit outbreak --json`` prints."""
    return _dumps(
        mean=forecast.mean,
        dispersion=forecast.dispersion,
        index_cases=forecast.index_cases,
        epidemic_probability=forecast.epidemic_probability,
        mean_size=forecast.mean_size,
        size_pmf=forecast.size_pmf,
    )


def _dumps(**fields: Any) -> str:
    return json.dumps(_strict({"format": FORMAT, **fields}), allow_nan=False)


def _strict(value: Any) -> Any:
    """Plain Python values, with None for an undefined or infinite number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
