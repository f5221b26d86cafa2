"""The one door for linear models. A reader or an interface copies its model into a `Program`, and does no more.

`columns` decides what becomes of each column, with `grids` and `bounds`. `building` then makes the formula.
"""
