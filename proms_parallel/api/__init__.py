"""The library: what `from proms_parallel import ...` gives."""
