"""The pieces of an HTML page. Every string that comes in is plain text, unless it is called markup."""

import html
from collections.abc import Iterable
from importlib import resources

from pgfkit.report._summary import Table
from pgfkit.report._terminal import printable


def page(title: str, markup: str, style: str = "") -> str:
    """A whole page around ``markup``, with any rules of its own after the usual ones."""
    usual = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escaped(title)} - pgfkit</title>\n<style>\n{usual}{style}</style>\n</head>\n<body>\n<main>\n"
        f"{markup}\n</main>\n</body>\n</html>\n"
    )


def escaped(text: str) -> str:
    return html.escape(printable(text))


def each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escaped(text)}</{tag}>\n" for text in texts)


def table_markup(table: Table) -> str:
    headings = [heading.replace("\n", " ") for heading in table.headings]
    head = f"<thead><tr>{each('th', headings)}</tr></thead>" * any(headings)
    rows = "".join(f"<tr>{each('td', row)}</tr>" for row in table.rows)
    return f"<table>{head}<tbody>{rows}</tbody></table>"
