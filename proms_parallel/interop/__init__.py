"""The solver for users of CPMpy and dimod. Each module needs the extra of its name."""
