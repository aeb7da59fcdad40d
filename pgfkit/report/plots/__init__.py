"""What the ``.plot()`` methods hand over to. Matplotlib is loaded only when something is drawn.

Theory is a line, and simulation or data are points with 95% intervals. Each function takes the axes to draw on, or
None for new ones, and returns them.
"""

from pgfkit.report.plots._courses import plot_curves, plot_means
from pgfkit.report.plots._fits import plot_fit, plot_region
from pgfkit.report.plots._laws import plot_comparison, plot_density, plot_joint, plot_law
from pgfkit.report.plots._samples import plot_descendants, plot_samples

__all__ = [
    "plot_comparison",
    "plot_curves",
    "plot_density",
    "plot_descendants",
    "plot_fit",
    "plot_joint",
    "plot_law",
    "plot_means",
    "plot_region",
    "plot_samples",
]
