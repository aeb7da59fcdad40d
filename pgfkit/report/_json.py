"""A summary as strict JSON."""

import json
import math
from typing import Any

import numpy as np

from pgfkit.report._summary import Summary

FORMAT = 1


def to_json(summary: Summary) -> str:
    """What a command prints with ``--json``."""
    fields = {"format": FORMAT, **summary.fields(), "findings": summary.findings}
    return json.dumps(_strict(fields), allow_nan=False)


def _strict(value: Any) -> Any:
    """Plain Python values, with None for an undefined or infinite number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
