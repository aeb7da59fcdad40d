"""Run cases and print their verdicts."""

import argparse
import zlib
from collections.abc import Mapping, Sequence

import numpy as np
from rich.console import Console

from pgfkit import PGFError
from pgfkit.report import table
from validation._registry import Check, Trial, registered

FALSE_ALARM = 0.001  # the chance that any case fails though every theory is right


def run(cases: Mapping[str, Check], *, quick: bool, seed: int) -> bool:
    """Print the verdict table, and return whether every case passed."""
    alpha = FALSE_ALARM / len(cases)
    rows: list[list[str]] = []
    with Console(stderr=True).status("") as status:
        for name, check in cases.items():
            status.update(f"{len(rows) + 1} of {len(cases)}: {name}")
            # Seeding by name keeps a case's result the same when others are added or filtered out.
            trial = Trial(np.random.default_rng([seed, zlib.crc32(name.encode())]), quick)
            try:
                found = check(trial)
            except PGFError as error:
                rows.append([name, "FAIL", "", "", "", f"{type(error).__name__}: {error}"])
                continue
            figures = (f"{value:.2g}" for value in (found.p_value, found.error, found.noise))
            rows.append([name, "pass" if found.p_value >= alpha else "FAIL", *figures, found.note])

    console = Console()
    if not console.is_terminal:
        console.width = 1000  # one line a row
    console.print(table(["Case", "Verdict", "p-value", "Error", "Noise", "Evidence"], rows))
    passed = sum(row[1] == "pass" for row in rows)
    console.print(
        f"\n{passed} of {len(rows)} passed, with seed {seed}. A case fails below p = {alpha:.2g}, "
        f"for an overall false-alarm rate of {FALSE_ALARM:g}.",
        highlight=False,
    )
    return passed == len(rows)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the cases that the command line asks for, and return the exit status."""
    parser = argparse.ArgumentParser(prog="python -m validation", description="Check pgfkit's theory by simulation.")
    parser.add_argument("filter", nargs="?", default="", help="run only the cases whose name contains this")
    parser.add_argument("--quick", action="store_true", help="use fewer runs and smaller graphs")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    options = parser.parse_args(arguments)
    if options.seed < 0:
        parser.error(f"--seed must be at least 0, got {options.seed}")
    cases = {name: check for name, check in registered().items() if options.filter.lower() in name.lower()}
    if not cases:
        parser.error(f"no name contains {options.filter!r}; the names are {', '.join(registered())}")
    return 0 if run(cases, quick=options.quick, seed=options.seed) else 1
