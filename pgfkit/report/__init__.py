"""Showing results: plots, terminal tables, findings in plain words, and JSON."""

from pgfkit.report._findings import findings
from pgfkit.report._json import analysis_json, forecast_json
from pgfkit.report._plots import plot_comparison, plot_law
from pgfkit.report._sir_findings import sir_findings
from pgfkit.report._sir_json import sir_json
from pgfkit.report._sir_terminal import print_sir
from pgfkit.report._terminal import print_analysis, print_forecast, printable, table

__all__ = [
    "analysis_json",
    "findings",
    "forecast_json",
    "plot_comparison",
    "plot_law",
    "print_analysis",
    "print_forecast",
    "print_sir",
    "printable",
    "sir_findings",
    "sir_json",
    "table",
]
