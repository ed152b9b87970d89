"""Spare a short-lived process most of the garbage collector's work."""

import atexit
import gc

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's own number is 700


def collect_seldom() -> None:
    """Imports make many objects and no garbage, and what is left at the end goes with the process."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
