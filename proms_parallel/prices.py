"""The price list of effort: about the seconds that each kind of work takes.

Effort is counted, not timed, so that a run with --max-flips repeats, and a budget means the same on a crowded core.
The prices are rounded from profiles of `tools/bench flips`, `structured` and `proofs`.
"""

# The units in which the core's parts count their own work.
CLAUSE_VISIT = 2e-9  # of a local search
CDCL_WORK = 6e-9
TREE_WORK = 5e-9
NEIGHBOURHOOD_WORK = 5e-9
ORDER_WORK = 2e-9

# Passes of the core or of numpy.
MODEL_VALUE = 1e-9
SOFT_CLAUSE = 1e-8
CHECKED_LITERAL = 5e-9  # by the verifier
TABLE_ENTRY = 1.5e-9

# Python.
LISTED_NUMBER = 1e-7  # put into a list or a dict
LISTED_CLAUSE = 1e-6
STEP = 2e-6  # of a loop with a few calls in it
SOLVER_CALL = 1e-5
ROUND = 5e-5  # of many calls to numpy, as for a neighbourhood or a check
BUCKET = 3e-5

# HiGHS's simplex: a call; and for each row and column, a call and a pivot.
LP_CALL, LP_ENTRY, LP_PIVOT = 1e-4, 1e-7, 2e-8

# The solvers of python-sat.
LIBRARY_PROPAGATION = 1e-7
LIBRARY_CONFLICT = 1e-5

STARTING_BYTE = 1e-9  # of the memory that a subsolver needs

STEPS_PER_CONFLICT = 100  # the rate at which --max-flips pays for work that is not made of flips
