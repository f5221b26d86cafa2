"""Reading and writing: formulas, solutions and the report."""
