"""Clauses and rows, as the search reads them."""
