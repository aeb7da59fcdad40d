"""An SIR analysis as strict JSON."""

from dataclasses import asdict
from typing import Any

from pgfkit.inference import SIRAnalysis
from pgfkit.inference._sir_theory import Course
from pgfkit.report._json import dumps, network_fields
from pgfkit.report._sir_findings import sir_findings


def sir_json(analysis: SIRAnalysis) -> str:
    """What ``pgfkit analyze --beta B --json`` prints."""
    theory, found, agreement = analysis.theory, analysis.simulation, analysis.agreement

    def curves(course: Course) -> dict[str, Any]:
        return {name: values[:-1] for name, values in asdict(course).items()}  # JSON has no time inf

    return dumps(
        beta=theory.beta,
        gamma=theory.gamma,
        initial_fraction=theory.initial_fraction,
        initial_nodes=analysis.seeds,
        network=network_fields(analysis.network, analysis.structure),
        configuration={
            "threshold": theory.threshold,
            "critical_beta": theory.critical_beta,
            "reproduction_number": theory.reproduction_number,
            "growth_rate": theory.growth_rate,
            "epidemic_probability": theory.epidemic_probability,
            "final_size": theory.final_size,
            "peaks": {name: asdict(peak) for name, peak in theory.peaks.items()},
            "course": curves(analysis.course),
            "superspreading": {"t": analysis.moments, **analysis.means},
            "agreement": {"verdict": agreement.verdict, "gaps": [asdict(gap) for gap in agreement.gaps]},
        },
        simulation={
            "runs": analysis.runs,
            "seed": analysis.seed,
            "final_size": found.course.R[-1],
            "final_size_error": found.errors.R[-1],
            "peaks": {name: asdict(peak) for name, peak in found.peaks.items()},
            "course": curves(found.course),
            "superspreading": {"t": analysis.moments, **{law: means.value for law, means in found.laws.items()}},
            "superspreading_error": {law: means.error for law, means in found.laws.items()},
            "superspreading_nodes": {law: means.count.astype(int) for law, means in found.laws.items()},
        },
        findings=sir_findings(analysis),
    )
