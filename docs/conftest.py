import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def _sandbox(tmp_path, monkeypatch):
    """The examples write files and open figures, as a reader's would."""
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")
