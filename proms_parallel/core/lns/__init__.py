"""Neighbourhoods of a solution, at a cost that follows their size and not the formula's."""
