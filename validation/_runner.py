"""Run cases and print their verdicts, or redraw figures."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich.console import Console

from pgfkit import PGFError
from pgfkit.report import table
from validation._registry import Check, Drawing, Skipped, T, Trial, registered, registered_figures

FALSE_ALARM = 0.001  # the chance that any case fails though every theory is right


def run(cases: Mapping[str, Check], *, quick: bool, seed: int, data: Path | None = None) -> bool:
    """Print the verdict table, and return whether no case failed."""
    alpha = FALSE_ALARM / len(cases)
    rows: list[list[str]] = []
    with Console(stderr=True).status("") as status:
        for name, check in cases.items():
            status.update(f"{len(rows) + 1} of {len(cases)}: {name}")
            try:
                found = check(Trial(name, seed, quick, data))
            except Skipped as reason:
                rows.append([name, "skipped", "", "", "", str(reason)])
                continue
            except PGFError as error:
                rows.append([name, "FAIL", "", "", "", f"{type(error).__name__}: {error}"])
                continue
            figures = (f"{value:.2g}" for value in (found.p_value, found.error, found.noise))
            rows.append([name, "pass" if found.p_value >= alpha else "FAIL", *figures, found.note])

    console = Console()
    if not console.is_terminal:
        console.width = 1000  # one line a row
    console.print(table(["Case", "Verdict", "p-value", "Error", "Noise", "Evidence"], rows))
    passed, skipped = (sum(row[1] == verdict for row in rows) for verdict in ("pass", "skipped"))
    console.print(
        f"\n{passed} of {len(rows) - skipped} passed{f' and {skipped} skipped' * bool(skipped)}, with seed {seed}. "
        f"A case fails below p = {alpha:.2g}, "
        f"for an overall false-alarm rate of {FALSE_ALARM:g}.",
        highlight=False,
    )
    return passed + skipped == len(rows)


def draw(figures: Mapping[str, Drawing], folder: Path, *, quick: bool, seed: int, data: Path | None = None) -> None:
    """Write each figure as a PNG and each table as text, and print the paths."""
    for name, drawing in figures.items():
        try:
            drawn = drawing(Trial(name, seed, quick, data))
        except Skipped as reason:
            print(f"{name}: skipped, as it {reason}", flush=True)
            continue
        path = folder / f"{name}.{'txt' if isinstance(drawn, str) else 'png'}"
        if isinstance(drawn, str):
            path.write_text(drawn, encoding="utf-8")
        else:
            drawn.savefig(path, dpi=120)
        print(path, flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the cases that the command line asks for, and return the exit status."""
    parser = argparse.ArgumentParser(prog="python -m validation", description="Check pgfkit's theory by simulation.")
    parser.add_argument("filter", nargs="?", default="", help="run only the cases whose name contains this")
    parser.add_argument("--quick", action="store_true", help="use fewer runs and smaller graphs")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder that holds the real networks")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="redraw the papers' figures there, and run no case")
    options = parser.parse_args(arguments)
    if options.seed < 0:
        parser.error(f"--seed must be at least 0, got {options.seed}")
    if options.data and not options.data.is_dir():
        parser.error(f"--data must be a folder, got {str(options.data)!r}")

    def chosen(known: Mapping[str, T]) -> dict[str, T]:
        if not (found := {name: item for name, item in known.items() if options.filter.lower() in name.lower()}):
            parser.error(f"no name contains {options.filter!r}; the names are {', '.join(known)}")
        return found

    if options.figures is None:
        return 0 if run(chosen(registered()), quick=options.quick, seed=options.seed, data=options.data) else 1
    figures = chosen(registered_figures())
    try:
        options.figures.mkdir(parents=True, exist_ok=True)
        draw(figures, options.figures, quick=options.quick, seed=options.seed, data=options.data)
    except OSError as error:
        parser.error(f"--figures must be a folder that can be written to, got {str(options.figures)!r}: {error}")
    return 0
