"""From a user's file to bytes, text or a table. Every command reads through here; nothing here knows of graphs.

`opened` gives a `Source`, and puts the path in front of any `InputError` raised inside its block:

=========================  ==========================================================================================
``source.name``, ``data``  The file's name and bytes, unpacked from gzip, bzip2, xz, zip or tar
``source.is_workbook``     Whether the bytes are a spreadsheet, which has a table but no text
``source.text``, ``head``  The decoded text, with ``\\n`` line ends; its start, or "" for a workbook
``source.notes``           What was assumed so far, as sentences
``source.table(...)``      A `Table`, with comments, blank rows, title, header and footer set aside
=========================  ==========================================================================================

A `Table` counts its rows and columns from 0:

=========================  ==========================================================================================
``names``, ``width``       The header's cells, or [] without one; the number of columns
``filled``, ``sample``     The columns that are not blank; the cells of the first 200 rows
``find(column)``           The index of a column that the user gave by name, or by number from 1
``cells(i)``               A column as text
``numbers(i)``             A column as floats
``read(columns)``          Columns as codes into their distinct cells, fast enough for 10^7 rows
``line_numbers``           The line of each row, from 1
``error(row, problem)``    An `InputError` that quotes the row and gives its line
``notes``                  What was assumed and set aside, the source's notes included
=========================  ==========================================================================================

Messages spell a remedy as ``encoding=``, ``sheet=``, ``separator=`` or ``header=``, so a reader should take those.

>>> import pathlib, tempfile
>>> with tempfile.TemporaryDirectory() as folder:
...     path = pathlib.Path(folder, "doses.csv")
...     _ = path.write_text("Spring trial\\n\\nWard;Dose\\nA;1,5\\nB;3\\n")
...     with opened(path) as source:
...         table = source.table()
...         table.names, table.numbers(table.find("dose")), table.line_numbers
(['Ward', 'Dose'], array([1.5, 3. ]), array([4, 5]))
"""

from pgfkit.intake._cells import CELL_ERROR, INTEGER, MISSING, NUMBER, as_labels, is_number, plain_words, whole_number
from pgfkit.intake._layout import is_pandas_header, words_above_numbers
from pgfkit.intake._numbering import number_ids
from pgfkit.intake._rows import RaggedError
from pgfkit.intake._source import Source, opened
from pgfkit.intake._table import Cells, Table
from pgfkit.intake._text import HEAD, MIXED_ENCODINGS, decode

__all__ = [
    "CELL_ERROR",
    "HEAD",
    "INTEGER",
    "MISSING",
    "MIXED_ENCODINGS",
    "NUMBER",
    "Cells",
    "RaggedError",
    "Source",
    "Table",
    "as_labels",
    "decode",
    "is_number",
    "is_pandas_header",
    "number_ids",
    "opened",
    "plain_words",
    "whole_number",
    "words_above_numbers",
]
