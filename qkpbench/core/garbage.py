"""Spare a short-lived process most of the garbage collector's work."""

import atexit
import gc

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's own number is 700


def collect_seldom() -> None:
    """Imports make many objects, and no garbage."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    skip_last_collection()


def skip_last_collection() -> None:
    """Python would spend up to half a second on what the process is about to drop anyway."""
    atexit.register(gc.freeze)
