"""From an experiment's records to its rows, and to the base files that hold them."""
