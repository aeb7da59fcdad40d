"""How well theory and simulation agree, in plain words."""

import math

from pgfkit.inference import Analysis, Bin
from pgfkit.report._numbers import count, number, percent

# Empirical: from where a feature of the graph is worth naming.
_SMALL_GRAPH = 1000
_CLUSTERED = 0.03
_CORRELATED = 0.1
_NEAR_THRESHOLD = 0.2


def findings(analysis: Analysis) -> list[str]:
    """The verdict, where the differences lie and their likely reasons, as short paragraphs.

    >>> from pgfkit.inference import analyze
    >>> findings(analyze([(0, 1)], 0))
    ['Theory and simulation agree exactly: nothing can spread, so every outbreak is its first case alone.']
    """
    if analysis.theory.transmissibility == 0 or analysis.network.n_edges == 0:
        return ["Theory and simulation agree exactly: nothing can spread, so every outbreak is its first case alone."]
    paragraphs = _differences(analysis) if analysis.agreement.verdict == "differ" else [_likeness(analysis)]
    return paragraphs + _limits(analysis)


def _likeness(analysis: Analysis) -> str:
    test, runs = analysis.agreement.comparison, count(analysis.runs, "run")
    blur = f"A simulated probability is uncertain by up to {number(min(1, 1 / math.sqrt(analysis.runs)), 1)}"
    if analysis.agreement.verdict == "inconclusive":
        return f"Too few runs to tell how well the theory fits. {blur} with {runs}; ask for 10,000 or more."
    if analysis.agreement.verdict == "close":
        return (
            f"Theory and simulation agree closely. With {runs} a difference is detectable, but it is small: beyond "
            f"sampling noise it moves {percent(max(0, test.total_variation - test.noise))} of outbreaks to another "
            f"size. It is clearest at size {test.worst_bin.label}, with probability "
            f"{number(test.worst_bin.observed / test.n)} against {number(test.worst_bin.expected / test.n)} in theory."
        )
    return (
        f"Theory and simulation agree: {runs} show no difference beyond sampling noise. {blur}, and sizes rarer "
        f"than about 1 in {analysis.runs // 10:,} are barely tested."
    )


def _differences(analysis: Analysis) -> list[str]:
    agreement, runs = analysis.agreement, analysis.runs
    test, large, gaps = agreement.comparison, agreement.large, agreement.tail_gaps
    if agreement.bulk_differs:
        worst = max(agreement.ranges, key=lambda row: abs(row.observed - row.expected))
        sentences = [
            f"Theory and simulation differ, even for common sizes: the theory gives the wrong size to at least "
            f"{percent(test.total_variation - test.noise)} of outbreaks.",
            _contrast(worst, runs),
        ]
        gaps = tuple(gap for gap in gaps[-1:] if gap.label != worst.label)
    elif gaps:
        sentences = ["Theory and simulation differ in the tail, though they are close for most outbreaks."]
    else:
        sentences = ["Theory and simulation differ in how far an epidemic spreads, though not in how often."]
    sentences += [_contrast(gap, runs) for gap in dict.fromkeys(gaps[:1] + gaps[-1:])]
    if large and large.attack_differs:
        sentences.append(
            f"A large outbreak reaches {number(100 * large.attack_rate)}% of the nodes, against "
            f"{number(100 * large.theory_attack_rate)}% in theory."
        )
    return [" ".join([*sentences, "For this network, trust the simulation."]), _reason(analysis)]


def _contrast(sizes: Bin, runs: int) -> str:
    subject, theory = f"Outbreaks of size {sizes.label}", number(sizes.expected / runs, 2)
    if not sizes.observed:
        return f"{subject} never occurred, though the theory gives them probability {theory}."
    shares = f"({number(sizes.observed / runs, 2)} against {theory})"
    if sizes.ratio > 1000:
        return f"{subject} occur, though the theory all but rules them out {shares}."
    if sizes.ratio >= 2:
        return f"{subject} are {number(sizes.ratio, 2)} times as common as the theory says {shares}."
    direction = "more" if sizes.ratio > 1 else "less"
    return f"{subject} are {percent(abs(sizes.ratio - 1))} {direction} common than the theory says {shares}."


def _reason(analysis: Analysis) -> str:
    structure = analysis.structure
    reasons = []
    if structure.clustering > max(_CLUSTERED, 1.5 * structure.random_clustering):
        reasons.append(
            f"clustering: two neighbours of a node are linked {percent(structure.clustering)} of the time, against "
            f"{percent(structure.random_clustering)} in a random network with these degrees. Tight groups can keep an "
            "outbreak going among their members, and can keep it from leaving them"
        )
    if abs(structure.assortativity) > _CORRELATED:
        partners = "each other" if structure.assortativity > 0 else "nodes with few links"
        reasons.append(f"degree correlation ({structure.assortativity:+.2f}): hubs tend to link to {partners}")
    if not reasons:
        if analysis.network.n_nodes < _SMALL_GRAPH:
            reasons.append("the small size of the network")
        elif abs(analysis.theory.reproduction_number() - 1) < _NEAR_THRESHOLD:
            reasons.append("the finite size of the network, which cuts off the largest outbreaks near the threshold")
        else:
            reasons.append("some other structure, such as communities, long chains or a few very large hubs")
    others = "".join(f" Another is {reason}." for reason in reasons[1:])
    return f"The theory sees only the degrees. The likely reason for the gap is {reasons[0]}.{others}"


def _limits(analysis: Analysis) -> list[str]:
    nodes, large = analysis.network.n_nodes, analysis.agreement.large
    if nodes < _SMALL_GRAPH:
        return [
            f"With only {count(nodes, 'node')}, finite size limits the theory: it assumes a network so large that an "
            "outbreak never runs short of new nodes."
        ]
    if large and not large.distinct:
        return [
            "This is near the threshold, where the finite size of the network cuts off the largest outbreaks and no "
            "clear gap divides small ones from epidemics."
        ]
    if large and analysis.agreement.verdict == "differ":
        just_below = ((analysis.sizes >= large.cut / 2) & (analysis.sizes < large.cut)).sum()
        if just_below >= large.share.observed:
            return [
                "The simulation shows no epidemics set apart from the small outbreaks, so the true threshold of this "
                "network may be higher than the theory's."
            ]
    return []
