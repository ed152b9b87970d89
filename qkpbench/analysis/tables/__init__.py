"""Every table. A new one is a `Table` in a module here, with a line below and its name in files.py."""

from qkpbench.analysis.tables.comparison import COMPARISON
from qkpbench.analysis.tables.exponents import EXPONENTS
from qkpbench.analysis.tables.growth import GROWTH
from qkpbench.analysis.tables.literature import LITERATURE, LITERATURE_SUMMARY
from qkpbench.analysis.tables.pair_tests import TESTS
from qkpbench.analysis.tables.paper import PAPER
from qkpbench.analysis.tables.per_instance import PER_INSTANCE
from qkpbench.analysis.tables.profiles import PROFILES
from qkpbench.analysis.tables.ranks import RANKS
from qkpbench.analysis.tables.summary import SUMMARY
from qkpbench.analysis.tables.taylor import BRANCHES, LOSSES
from qkpbench.analysis.tables.worst import HUNTS, WORST

# In the order of the report.
TABLES = {
    table.name: table
    for table in (
        COMPARISON,
        PAPER,
        EXPONENTS,
        HUNTS,
        WORST,
        RANKS,
        TESTS,
        SUMMARY,
        PER_INSTANCE,
        GROWTH,
        PROFILES,
        LOSSES,
        BRANCHES,
        LITERATURE_SUMMARY,
        LITERATURE,
    )
}
