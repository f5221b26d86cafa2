"""How many workers to start, and which of them may have a SAT solver, within the cores and the memory."""

from __future__ import annotations

import math
from typing import NamedTuple

from .. import machine
from ..features import Features
from ..options import Options
from .lineup import Plan, plan_worker, uses_sat

PROCESS_BYTES = 8 << 20  # what a forked interpreter soon has of its own


class Staffing(NamedTuple):
    plans: list[Plan]
    niceness: int
    notes: list[str]


def staff(features: Features, options: Options, first_index: int = 0) -> Staffing:
    cores, core_limit = machine.allowed_cores()
    jobs, notes = options.jobs or cores, []
    if jobs > cores:
        notes.append(f"{jobs} workers share {cores} core{'s' * (cores > 1)}")
    elif core_limit and not options.jobs:
        notes.append(f"using {jobs} worker{'s' * (jobs > 1)}, as {core_limit} allows")
    plans = _plans(features, options, first_index, jobs)
    if sum(_memory(features, plan) for plan in plans) <= machine.SMALL_MEMORY:
        return Staffing(plans, _niceness(jobs, cores), notes)

    free = int(0.9 * machine.free_memory())
    fitting = max(free // max(_memory(features, plan.without_sat()) for plan in plans), 1)
    if fitting < jobs and not options.jobs:
        notes.append(f"using {fitting} of {jobs} cores, as only {machine.format_bytes(free)} of memory is free")
        plans = _plans(features, options, first_index, fitting)
    elif fitting < jobs:
        notes.append(f"{jobs} workers may need more than the {machine.format_bytes(free)} of memory that is free")
    if "sat" not in options.engine:
        spare = free - sum(_memory(features, plan.without_sat()) for plan in plans)
        denied = 0
        for index, plan in enumerate(plans):
            extra = _memory(features, plan) - _memory(features, plan.without_sat())
            if uses_sat(plan) and extra > max(spare, machine.SMALL_MEMORY):
                plans[index], denied = plan.without_sat(), denied + 1
            else:
                spare -= extra
        if denied:
            notes.append(f"{denied} worker{'s' * (denied > 1)} will run without a SAT solver, for lack of memory")
    return Staffing(plans, _niceness(len(plans), cores), notes)


def _niceness(jobs: int, cores: int) -> int:
    """Together the workers weigh as one process a core, so they starve neither the coordinator nor themselves."""
    return min(max(round(math.log(jobs / cores, 1.25)), 0), 19)  # the kernel's weights fall by 1.25 a level


def _plans(features: Features, options: Options, first_index: int, jobs: int) -> list[Plan]:
    return [plan_worker(features, options, first_index + index, jobs == 1 and not first_index) for index in range(jobs)]


def _memory(features: Features, plan: Plan) -> int:
    variables = min(features.variables, features.literals)
    local = 20 * features.clauses + 50 * variables
    solver = 150 * (features.clauses - features.hard) + 80 * features.clauses + 12 * features.literals + 250 * variables
    return PROCESS_BYTES + sum(solver if seat.engine == "sat" else local for seat in plan.seats)
