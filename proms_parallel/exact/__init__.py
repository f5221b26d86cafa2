"""The SAT side: feasibility, better models, and lower bounds, on the solvers of python-sat.

Each task is a generator that yields after every bounded piece of work, so that it can share a worker
with local search. Importing these modules imports python-sat, so that is put off until a task starts.
"""
