"""The command line: run cases, or redraw figures."""

import argparse
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pgfkit as pk
from validation._batches import Settings
from validation._registry import registered_cases, registered_drawings
from validation._trial import T
from validation._verdicts import run_cases
from validation.figures._page import draw_page

_MOST_WORKERS = 4  # by default, as each may hold a graph of millions of nodes and its simulators use every core


def main(arguments: Sequence[str] | None = None) -> int:
    """Do what the command line asks for, and return the exit status."""
    parser = _parser()
    options = parser.parse_args(arguments)
    for name, least in {"seed": 0, "workers": 1}.items():
        if getattr(options, name) < least:
            parser.error(f"--{name} must be at least {least}, got {getattr(options, name)}")
    if options.data and not options.data.is_dir():
        parser.error(f"--data must be a folder, got {str(options.data)!r}")
    if options.scheduler is not None:
        try:
            with pk.sim.connect(options.scheduler):
                pass
        except pk.PGFError as error:
            parser.error(str(error))
    settings = Settings(options.seed, options.quick, options.data, options.scheduler, options.workers)

    def chosen(known: Mapping[str, T]) -> dict[str, T]:
        if not (found := {name: item for name, item in known.items() if options.filter.lower() in name.lower()}):
            subjects = dict.fromkeys(name.partition("/")[0] for name in known)
            parser.error(f"no name contains {options.filter!r}; the names start with {', '.join(subjects)}")
        return found

    if options.figures is None:
        return 0 if run_cases(chosen(registered_cases()), settings) else 1
    drawings = chosen(registered_drawings())
    try:
        options.figures.mkdir(parents=True, exist_ok=True)
        return 0 if draw_page(drawings, options.figures, settings) else 1
    except OSError as error:
        parser.error(f"--figures must be a folder that can be written to, got {str(options.figures)!r}: {error}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m validation", description="Check pgfkit's theory by simulation.")
    add, workers = parser.add_argument, min(os.cpu_count() or 1, _MOST_WORKERS)
    add("filter", nargs="?", default="", help="run only the cases or figures whose name contains this")
    add("--quick", action="store_true", help="use fewer runs and smaller graphs")
    add("--seed", type=int, default=0, help="default: 0")
    add("--data", type=Path, metavar="DIR", help="the folder that holds the real networks")
    add("--figures", type=Path, metavar="DIR", help="redraw the papers' figures as DIR/index.html, and run no case")
    add("--workers", type=int, default=workers, metavar="N", help=f"processes on this machine; default: {workers}")
    add("--scheduler", metavar="ADDRESS", help="run the simulators on the Dask cluster with this scheduler")
    return parser
