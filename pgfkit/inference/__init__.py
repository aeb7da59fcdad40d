"""Theory against samples: the goodness-of-fit test, and the results behind the commands."""

from pgfkit.inference._agreement import Agreement, LargeOutbreaks
from pgfkit.inference._analysis import Analysis, analyze, check_analysis
from pgfkit.inference._bins import Bin
from pgfkit.inference._communities import CommunityForecast, CommunityRuns
from pgfkit.inference._compare import compare
from pgfkit.inference._comparison import Comparison
from pgfkit.inference._contest import Contest
from pgfkit.inference._descendant_analysis import DescendantAnalysis, DescendantTheory, analyze_descendants
from pgfkit.inference._forecast import Forecast, forecast
from pgfkit.inference._prediction import Prediction
from pgfkit.inference._settings import check_simulation, settle_seed
from pgfkit.inference._sir_agreement import Gap, SIRAgreement
from pgfkit.inference._sir_analysis import SIRAnalysis, analyze_sir, check_sir_analysis
from pgfkit.inference._structure import Structure
from pgfkit.inference._takeover_analysis import TakeoverAnalysis, analyze_takeover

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
