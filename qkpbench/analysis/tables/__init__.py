"""The tables of the registry: how each is computed, printed and put into words."""
