"""Exact sums of the rows of a 0-1 program: bounds, and cutting planes."""
