"""`proms-par` without one of its parts: python ablated.py PART ARGUMENTS. Its forked workers lack it too."""

from __future__ import annotations

import math
import sys
from importlib import import_module

NEVER = math.inf
CONSTANTS: dict[str, dict[str, float]] = {
    "nothing": {},
    "scouts": {"cores.FREE_SCOUTING": 0, "cores.SCOUTING": 0, "cores.SCOUT_EVERY": NEVER},
    "the long call": {"cores.STALLED": NEVER},
    "shared cores": {"joint.LOG_RESERVE": NEVER},
    "shared clauses": {"trade.TRADE_CONFLICTS": NEVER},
    "variation": {"joint.VARY_FROM": NEVER},
}


def remove(part: str) -> None:
    """Any other part is a configuration of the line-up."""
    from proms_parallel.portfolio import policy
    from proms_parallel.subsolvers.urgency import Urgency

    if part in CONSTANTS:
        for path, value in CONSTANTS[part].items():
            module, name = import_module(f"proms_parallel.subsolvers.sat.{path.split('.')[0]}"), path.split(".")[1]
            assert hasattr(module, name), path
            setattr(module, name, value)
    elif part == "urgency":
        Urgency.demand = lambda *_, **__: 0.0  # type: ignore[method-assign]
    else:
        policy.RULES.append(policy.Rule("auto", "", {part: 0.0}))


if __name__ == "__main__":
    import os

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command does, before numpy is imported
    from proms_parallel.cli import main

    remove(sys.argv.pop(1))
    main()
