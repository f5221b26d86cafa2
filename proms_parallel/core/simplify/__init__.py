"""The passes of presolve, which work on one database of clauses."""
