"""One run from input to answer, and its files."""
