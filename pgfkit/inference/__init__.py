"""Theory against samples: the goodness-of-fit test, and the results behind the commands."""

from pgfkit.inference._descendants import DescendantAnalysis, DescendantTheory, analyze_descendants
from pgfkit.inference._forecast import Forecast, forecast
from pgfkit.inference._settings import check_simulation, settle_seed
from pgfkit.inference._structure import Structure
from pgfkit.inference._takeover import TakeoverAnalysis, analyze_takeover
from pgfkit.inference.cascade._agreement import Agreement, LargeOutbreaks
from pgfkit.inference.cascade._analysis import Analysis, analyze, check_analysis
from pgfkit.inference.cascade._communities import CommunityForecast, CommunityRuns
from pgfkit.inference.cascade._contest import Contest
from pgfkit.inference.cascade._prediction import Prediction
from pgfkit.inference.comparing._bins import Bin
from pgfkit.inference.comparing._compare import compare
from pgfkit.inference.comparing._comparison import Comparison
from pgfkit.inference.sir._agreement import Gap, SIRAgreement
from pgfkit.inference.sir._analysis import SIRAnalysis, analyze_sir, check_sir_analysis

__all__ = [
    "Agreement",
    "Analysis",
    "Bin",
    "CommunityForecast",
    "CommunityRuns",
    "Comparison",
    "Contest",
    "DescendantAnalysis",
    "DescendantTheory",
    "Forecast",
    "Gap",
    "LargeOutbreaks",
    "Prediction",
    "SIRAgreement",
    "SIRAnalysis",
    "Structure",
    "TakeoverAnalysis",
    "analyze",
    "analyze_descendants",
    "analyze_sir",
    "analyze_takeover",
    "check_analysis",
    "check_simulation",
    "check_sir_analysis",
    "compare",
    "forecast",
    "settle_seed",
]
