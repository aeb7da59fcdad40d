"""The JSON fields of a cascade on a network."""

from dataclasses import asdict
from typing import Any

from pgfkit.inference import Agreement, Analysis, CommunityForecast, CommunityRuns, Prediction
from pgfkit.report.subjects._network import json_label, network_fields


def cascade_fields(analysis: Analysis) -> dict[str, Any]:
    large, runs, contest = analysis.agreement.large, analysis.runs, analysis.contest
    optional = {}
    if analysis.communities and analysis.community_runs:
        optional["communities"] = _communities(analysis.communities, analysis.community_runs)
    return dict(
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
        **optional,
    )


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
        "labels": [json_label(label) for label in theory.labels],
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
