"""Run the benchmarks and print their table."""

import argparse

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from validation.benchmarks import Benchmark, registered

_COLUMNS = ("Name", "Work", "Beside", "pgfkit", "Peer", "Ratio", "Target", "Verdict", "Note")


def _row(case: Benchmark) -> list[str]:
    target = "none" if case.target is None else f"{'at most ' * case.at_most}{case.target:g}x"
    if not case.available():
        outcome = ["", "", "", target, "skipped", f"pip install {case.requires}"]
    else:
        times = case.measure()
        figures = [f"{times.ours:.3g} s", f"{times.peer:.3g} s", f"{case.ratio(times):.2f}x"]
        outcome = [*figures, target, "" if case.target is None else "met" if case.met(times) else "short", times.note]
    return [case.name, case.work, case.peer, *outcome]


def main() -> None:
    """Print the rows whose names match. A shortfall is no failure, as times depend on the machine."""
    parser = argparse.ArgumentParser(
        prog="python -m validation.benchmarks", description="Time pgfkit beside its peers."
    )
    parser.add_argument("filters", nargs="*", default=[""], help="run only the rows whose name contains one of these")
    wanted = parser.parse_args().filters
    cases = [case for case in registered() if any(part.lower() in case.name for part in wanted)]
    if not cases:
        names = ", ".join(case.name for case in registered())
        parser.error(f"no name contains {' or '.join(map(repr, wanted))}; the names are {names}")

    table = Table(box=box.MARKDOWN)
    for column in _COLUMNS:
        table.add_column(column, overflow="fold")
    for case in cases:
        Console(stderr=True).print(f"Timing {case.name}", style="dim", highlight=False)
        table.add_row(*map(Text, _row(case)))
    console = Console()
    if not console.is_terminal:
        console.width = 1000  # one line a row, ready to paste
    console.print(table)


if __name__ == "__main__":
    main()
