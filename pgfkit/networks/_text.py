"""From a path to clean text, refusing whatever is not a plain table."""

import codecs
import re
import unicodedata
from pathlib import Path

from pgfkit._errors import InputError

MAX_BYTES = 2**31
EDGE_LIST = "edge list"

_SIGNATURES = {
    b"PK\x03\x04": "an xlsx workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an xls workbook",
    b"\x1f\x8b": "a gzip archive",
    b"BZh91AY&SY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
}
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FORMATS = {
    "a Matrix Market file": r"^[ \t]*%+[ \t]*MatrixMarket\b",
    "a Pajek file": r"^[ \t]*\*(vertices|network|edges|arcs)\b",
    "a GML file": r"^[ \t]*graph\s*\[",
    "a GraphML file": r"<graphml\b",
    "an XML or HTML file": r"\A\s*<(\?xml|!doctype|html|gexf)\b",
    "a JSON file": r"\A\s*(\{\s*\"|\[\s*[\[{])",
    "a Graphviz file": r"^[ \t]*(strict +)?(di)?graph\b[^\n{]*\{[ \t]*$",
    "a Git LFS pointer": r"\Aversion https://git-lfs",
    "an adjacency list from NetworkX": r"\A#.*\n# GMT .*\n#",
    "a bipartite KONECT file, which numbers its two sides separately": r"\A% *bip\b",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_HEAD = 65_536


def read_text(path: Path, kind: str) -> str:
    """Return the file's text with ``\\n`` line ends and no byte-order mark.

    Bytes that cannot be decoded become U+FFFD: they do no harm in a comment.
    """
    data = _read_bytes(path, kind)
    for signature, name in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"this is {name}, not a plain {kind}; unpack it or save it as text")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    text = data.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")
    if not text.isascii():  # labels that look the same should be the same
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _CONTROL.search(text, 0, _HEAD) or "\0" in text:
        raise InputError("the file is binary, or UTF-16 without a byte-order mark; save it as UTF-8 text")
    for name, pattern in _FORMATS.items():
        if re.search(pattern, text[:_HEAD], re.IGNORECASE | re.MULTILINE):
            remedy = "two node labels a line, or load it with NetworkX or SciPy and pass the graph"
            raise InputError(
                f"this is {name}, not a plain {kind}; convert it to {remedy if kind == EDGE_LIST else 'two columns'}"
            )
    return text


def _read_bytes(path: Path, kind: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"this is a directory; name the {kind} inside it")
        with path.open("rb") as file:
            data = b"" if (too_large := path.stat().st_size > MAX_BYTES) else file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    if too_large or len(data) > MAX_BYTES:  # a pipe does not know its size
        raise InputError(f"the file is larger than the limit of {MAX_BYTES // 2**30} GiB")
    return data
