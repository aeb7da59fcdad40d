"""Theory against samples: the goodness-of-fit test, and the results behind the commands."""

from pgfkit.inference._agreement import Agreement, LargeOutbreaks
from pgfkit.inference._analysis import Analysis, analyze, check_analysis
from pgfkit.inference._bins import Bin
from pgfkit.inference._communities import CommunityForecast, CommunityRuns
from pgfkit.inference._compare import compare
from pgfkit.inference._comparison import Comparison
from pgfkit.inference._contest import Contest
from pgfkit.inference._forecast import Forecast, forecast
from pgfkit.inference._prediction import Prediction
from pgfkit.inference._structure import Structure

__all__ = [
    "Agreement",
    "Analysis",
    "Bin",
    "CommunityForecast",
    "CommunityRuns",
    "Comparison",
    "Contest",
    "Forecast",
    "LargeOutbreaks",
    "Prediction",
    "Structure",
    "analyze",
    "check_analysis",
    "compare",
    "forecast",
]
