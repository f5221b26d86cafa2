"""The compiled part: scanner, clause store, presolve, SAT solver and engines. No I/O, no clock, no processes.

Variables count from 1. Literal 2v is v and 2v + 1 is its negation, so `literal ^ 1` negates.
Literal 0 is always false and pads short clauses.
"""
