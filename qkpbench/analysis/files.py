"""The names of the files that the analysis reads and writes.

Snakemake reads this module while parsing, so it imports neither pandas nor matplotlib.
"""

# An experiment's base files, from which its tables and plots are made.
ROW_FILES = ("runs.csv", "progress.csv", "reference.csv", "solutions.jsonl", "best_solutions.jsonl")
BASE_FILES = (*ROW_FILES, "config.yaml", "provenance.json")
VIEW = ".qkpbench/view.json"
SHARED_CONFIG = ".qkpbench/shared_config.yaml"  # without the paths and variables that config.yaml may hold
LABELS = ".qkpbench/labels.json"
CAPTIONS = ".qkpbench/captions.json"  # of the plots that the report shows
OVERVIEW_FOLDER = "overview"

TABLE_NAMES = (
    "comparison",
    "paper",
    "exponents",
    "hunts",
    "worst",
    "ranks",
    "tests",
    "summary",
    "per_instance",
    "growth",
    "profiles",
    "losses",
    "branches",
    "literature_summary",
    "literature",
)
OVERVIEW_NAMES = ("summary", "exponents")
# The name of each plot, and that of its files.
PLOT_STEMS = {
    "ratio": "ratio_vs_n",
    "gap": "gap",
    "exponents": "exponents",
    "worst": "worst",
    "distribution": "ratio_distribution",
    "losses": "losses",
    "convergence": "convergence",
    "target": "target",
    "time": "time_vs_n",
    "tts": "tts",
    "profiles": "profiles",
}


def files_of_table(name: str) -> list[str]:
    return [f"{name}.csv", f"tables/{name}.md", f"tables/{name}.tex"]


def files_of_plot(name: str) -> list[str]:
    return [f"plots/{PLOT_STEMS[name]}.png", f"plots/{PLOT_STEMS[name]}.pdf"]


def table_files() -> list[str]:
    """What `write_tables` may write, relative to an experiment's folder."""
    return [file for name in TABLE_NAMES for file in files_of_table(name)]


def plot_files() -> list[str]:
    """What `write_plots` may write, relative to an experiment's folder."""
    return [file for name in PLOT_STEMS for file in files_of_plot(name)]


def report_files() -> list[str]:
    """What `write_report` may write, relative to the results folder."""
    tables = (f"{OVERVIEW_FOLDER}/{file}" for name in OVERVIEW_NAMES for file in files_of_table(name))
    return ["report.html", *tables]


def is_always_written(file: str) -> bool:
    """With `placeholders: false`, a plot or a typeset table is written only where it applies."""
    return not file.endswith((".png", ".pdf", ".md", ".tex"))
