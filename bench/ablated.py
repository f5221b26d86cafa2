"""`proms-par` without one of its parts: python ablated.py PART ARGUMENTS. Its forked workers lack it too."""

from __future__ import annotations

import math
import sys
from importlib import import_module

NEVER = math.inf
CONSTANTS: dict[str, dict[str, float]] = {
    "nothing": {},
    "integer columns": {"presolve.columns.MOST_COLUMNS": 0.0},
    "the long call": {"subsolvers.sat.cores.STALLED": NEVER},
    "shared cores": {"subsolvers.sat.team.LOG_RESERVE": NEVER},
    "shared clauses": {"subsolvers.sat.trade.TRADE_CONFLICTS": NEVER},
    "cubes": {"subsolvers.sat.cubes.SPLIT_AFTER": NEVER},
    "variation": {"subsolvers.sat.team.VARY_FROM": NEVER},
    "walks": {"subsolvers.lns.search.WALKS": 0.0},
    "growing budgets": {"subsolvers.clock.LONG_RUN": NEVER},
}


def remove(parts: str) -> None:
    """Separated by commas. Any that is not listed above is a name in the line-up."""
    from proms_parallel.portfolio import catalogue, roles

    for part in parts.split(","):
        for path, value in CONSTANTS.get(part, {}).items():
            owner, _, name = path.rpartition(".")
            module = import_module(f"proms_parallel.{owner}")
            assert hasattr(module, name), path
            setattr(module, name, value)
    vars(roles)["catalogue"] = lambda *given: {
        name: one for name, one in catalogue.catalogue(*given).items() if name not in parts.split(",")
    }


if __name__ == "__main__":
    import os

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command does, before numpy is imported
    from proms_parallel.cli import main

    remove(sys.argv.pop(1))
    main()
