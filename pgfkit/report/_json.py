"""Results as strict JSON."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from pgfkit.inference import Agreement, Analysis, CommunityForecast, CommunityRuns, Forecast, Prediction, Structure
from pgfkit.networks import Network
from pgfkit.report._findings import findings

FORMAT = 1


def analysis_json(analysis: Analysis) -> str:
    """What ``pgfkit analyze --json`` prints."""
    large, runs, contest = analysis.agreement.large, analysis.runs, analysis.contest
    optional = {}
    if analysis.communities and analysis.community_runs:
        optional["communities"] = _communities(analysis.communities, analysis.community_runs)
    return dumps(
        transmissibility=analysis.transmissibility,
        network=network_fields(analysis.network, analysis.structure),
        configuration=_theory(analysis.theory, analysis.agreement),
        message_passing=_theory(analysis.message_passing, analysis.message_agreement),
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
        comparison={
            "better": contest.better,
            "reason": contest.reason,
            "sizes": contest.sizes and asdict(contest.sizes),
            "epidemics": contest.epidemics and asdict(contest.epidemics),
        },
        findings=findings(analysis),
        **optional,
    )


def network_fields(net: Network, structure: Structure) -> dict[str, Any]:
    return {
        "nodes": net.n_nodes,
        "edges": net.n_edges,
        "dropped": asdict(net.dropped),
        "notes": net.notes,
        **asdict(structure),
    }


def _theory(theory: Prediction, agreement: Agreement | None) -> dict[str, Any]:
    large, test = (agreement.large, agreement.comparison) if agreement else (None, None)
    return {
        "threshold": theory.threshold,
        "reproduction_number": theory.reproduction_number,
        "epidemic_probability": theory.attack_rate,
        "attack_rate": theory.attack_rate,
        "mean_size": theory.mean_size,
        "large_share": large.share.expected / test.n if large and test is not None else None,
        "size_pmf": theory.size_pmf,
        "agreement": {
            "verdict": agreement and agreement.verdict,
            **{key: getattr(test, key, None) for key in ("p_value", "total_variation", "noise")},
        },
    }


def _communities(theory: CommunityForecast, simulated: CommunityRuns) -> dict[str, Any]:
    extinction, by_community, reach, size_pmf = theory.curves()
    return {
        "labels": [label if isinstance(label, int | str) else str(label) for label in theory.labels],
        "nodes": theory.nodes,
        "threshold": theory.threshold,
        "reproduction_number": theory.reproduction_number,
        "epidemic_probability": theory.epidemic_probability,
        "reach_probability": reach,
        "mean_size": theory.mean_sizes,
        "extinction": extinction,
        "extinction_by_community": by_community,
        "size_pmf": size_pmf,
        "simulation": {
            "reach_probability": simulated.reach,
            "mean_size": simulated.mean_sizes,
            "extinction": simulated.extinction,
        },
        "notes": theory.notes,  # last, as the figures above may add to them
    }


def forecast_json(forecast: Forecast) -> str:
    """What ``pgfkit outbreak --json`` prints."""
    return dumps(
        mean=forecast.mean,
        dispersion=forecast.dispersion,
        index_cases=forecast.index_cases,
        epidemic_probability=forecast.epidemic_probability,
        mean_size=forecast.mean_size,
        size_pmf=forecast.size_pmf,
    )


def dumps(**fields: Any) -> str:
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
