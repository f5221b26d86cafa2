"""A small CDCL solver, and the encodings that count for any solver."""
