"""Proofs by branch and bound, shared out in cubes."""
