"""Write an experiment's plots, and their captions for the report."""

import json
import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from qkpbench.analysis.data import Data
from qkpbench.analysis.files import CAPTIONS, files_of_plot, plot_files
from qkpbench.analysis.plots import PLOTS
from qkpbench.analysis.plots.plot import Plot, save
from qkpbench.core.atomic import write_text
from qkpbench.own_code.isolation import die_with_parent


def write_plots(data: Data, folder: Path, cores: int = 1) -> list[str]:
    """Draw the plots that are wanted, and return the names of the files. They need no written table."""
    applying = [plot for plot in PLOTS.values() if plot.applies(data)]
    wanted = list(PLOTS.values()) if data.view.placeholders else applying
    files = [file for plot in wanted for file in files_of_plot(plot.name)]
    for file in set(plot_files()) - set(files):
        (folder / file).unlink(missing_ok=True)  # what an earlier config left must not pass for current
    shows_something = dict(zip(wanted, _save_all(wanted, data, folder, cores), strict=True))
    captions = {
        plot.name: {"title": plot.title, "caption": plot.caption, "remarks": list(plot.remarks(data))}
        for plot in applying
        if shows_something[plot]
    }
    write_text(json.dumps(captions), folder / CAPTIONS)
    return [*files, CAPTIONS]


def _save_all(plots: list[Plot], data: Data, folder: Path, cores: int) -> list[bool]:
    workers = min(cores, len(plots))
    if workers < 2:
        return [save(plot, data, folder) for plot in plots]
    fork = multiprocessing.get_context("fork")  # a fork need not import matplotlib again
    with ProcessPoolExecutor(workers, fork, initializer=die_with_parent, initargs=(signal.SIGKILL,)) as pool:
        return list(pool.map(partial(save, data=data, folder=folder), plots))
