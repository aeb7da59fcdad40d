import subprocess
import sys


def test_importing_leaves_the_heavy_libraries_unloaded():
    code = (
        "import sys, pgfkit; print([m for m in ('numba', 'matplotlib', 'networkx', 'scipy.stats') if m in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
