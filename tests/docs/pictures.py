"""Draw the manual's pictures from its own examples: ``python -m tests.docs.pictures [NAME ...]``."""

import contextlib
import io
import sys
import tempfile

from matplotlib import pyplot
from PIL import Image, PngImagePlugin

from tests.docs.pages import pictures

STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "figure.figsize": (5.6, 3.5),
    "legend.frameon": False,
}


def draw(path, code):
    """Save the figure of ``ax``, with the code inside the file so that a test can tell when it is out of date."""
    names, drawn = {}, io.BytesIO()
    with pyplot.style.context(["default", STYLE]), tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec(code, names)
        names["ax"].figure.savefig(drawn, dpi=130)
    pyplot.close("all")
    record = PngImagePlugin.PngInfo()
    record.add_itxt("Source", code, zip=True)
    small = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(path, pnginfo=record, optimize=True)


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    for path, code in pictures():
        if path.stem in (sys.argv[1:] or [path.stem]):
            draw(path, code)
