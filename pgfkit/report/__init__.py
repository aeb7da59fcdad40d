"""Showing results. Each command's result becomes a `Summary`, which is printed or written as JSON, CSV or HTML."""

from pgfkit.report._csv import write_csv
from pgfkit.report._html import to_html, write_html
from pgfkit.report._json import to_json
from pgfkit.report._summary import Chart, Section, Summary, Table
from pgfkit.report._terminal import print_summary, printable, table
from pgfkit.report.subjects._cascade import cascade_summary
from pgfkit.report.subjects._descendants import descendant_summary
from pgfkit.report.subjects._fit import fit_summary
from pgfkit.report.subjects._outbreak import outbreak_summary
from pgfkit.report.subjects._sir import sir_summary
from pgfkit.report.subjects._takeover import takeover_summary

__all__ = [
    "Chart",
    "Section",
    "Summary",
    "Table",
    "cascade_summary",
    "descendant_summary",
    "fit_summary",
    "outbreak_summary",
    "print_summary",
    "printable",
    "sir_summary",
    "table",
    "takeover_summary",
    "to_html",
    "to_json",
    "write_csv",
    "write_html",
]
