"""The solver for users of CPMpy, dimod and PuLP. Each module needs the extra of its name."""
