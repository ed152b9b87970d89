"""Every plot. A new one is a `Plot` in a module here, with a line below and its name in files.py."""

from qkpbench.analysis.plots import (
    convergence,
    distribution,
    exponents,
    gap,
    losses,
    profiles,
    ratio,
    target,
    time,
    tts,
    worst,
)

# In the order of the report.
PLOTS = {
    plot.name: plot
    for plot in (
        ratio.PLOT,
        gap.PLOT,
        exponents.PLOT,
        worst.PLOT,
        distribution.PLOT,
        losses.PLOT,
        convergence.PLOT,
        target.PLOT,
        time.PLOT,
        tts.PLOT,
        profiles.PLOT,
    )
}
