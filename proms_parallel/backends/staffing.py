"""How many workers to start, and how much memory each may use, within the cores and the memory of the machine."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..model.memory import SMALL_MEMORY, format_bytes
from ..options import Options
from ..portfolio.lineup import ALONE, Lineup, Place, Role, line_up
from ..presolve.features import Features
from . import machine

PROCESS_BYTES = 8 << 20  # what a forked interpreter soon has of its own


class Staffing(NamedTuple):
    lineup: Lineup
    niceness: int
    notes: list[str]


def staff(features: Features, options: Options, place: Place = ALONE) -> Staffing:
    cores, core_limit = machine.allowed_cores()
    jobs, notes = options.jobs or cores, []
    if jobs > cores:
        notes.append(f"{jobs} workers share {cores} core{'s' * (cores > 1)}")
    elif core_limit and not options.jobs:
        notes.append(f"using {jobs} worker{'s' * (jobs > 1)}, as {core_limit} allows")
    lineup = line_up(features, options, jobs, cores, place)
    if sum(PROCESS_BYTES + sum(needs(features, lineup, role)) for role in lineup.roles) <= 2 * SMALL_MEMORY:
        return Staffing(lineup, _niceness(jobs, cores), notes)

    free = int(0.9 * machine.free_memory())
    fitting = max(free // (PROCESS_BYTES + max(least(features, lineup, role) for role in lineup.roles)), 1)
    # Even against -j in a cgroup, where running out may end the whole run.
    if fitting < jobs and (not options.jobs or machine.cgroup_room()):
        wanted = f"{jobs} {'workers' if options.jobs else 'cores'}"
        notes.append(f"using {fitting} of {wanted}, as only {format_bytes(free)} of memory is free")
        lineup = line_up(features, options, fitting, cores, place)
    elif fitting < jobs:
        notes.append(f"{jobs} workers may need more than the {format_bytes(free)} of memory that is free")
    if denied := _share_out(features, lineup, free):
        notes.append(f"{denied} worker{'s' * (denied > 1)} will run without a SAT solver, for lack of memory")
    return Staffing(lineup, _niceness(len(lineup.roles), cores), notes)


def needs(features: Features, lineup: Lineup, role: Role) -> list[int]:
    return [lineup.configurations[choice].subsolver.memory(features) for choice in role.choices]


def least(features: Features, lineup: Lineup, role: Role) -> int:
    """What a worker needs to be of use: room for its two lightest subsolvers, or for all if none is much lighter."""
    sizes = sorted(needs(features, lineup, role))
    is_auto = len({lineup.configurations[choice].engine for choice in role.choices}) > 2
    return sum(sizes[:2]) if is_auto else sum(sizes)


def _share_out(features: Features, lineup: Lineup, free: int) -> int:
    """Give each role its memory. Return how many have no room for their largest subsolver."""
    roles, denied = lineup.roles, 0
    spare = free - sum(PROCESS_BYTES + least(features, lineup, role) for role in roles)
    # From the last, since those run the large subsolvers.
    for slot in reversed(range(len(roles))):
        base, sizes = least(features, lineup, roles[slot]), needs(features, lineup, roles[slot])
        extra = min(max(spare // (slot + 1), max(sizes), SMALL_MEMORY), sum(sizes) - base)
        if extra > max(spare, SMALL_MEMORY):
            extra, denied = 0, denied + (max(sizes) > base)
        spare -= extra
        roles[slot] = roles[slot]._replace(memory=base + extra)
    return denied


def _niceness(jobs: int, cores: int) -> int:
    """Together the workers weigh as one process a core, so they starve neither the coordinator nor themselves."""
    return min(max(round(math.log(jobs / cores, 1.25)), 0), 19)  # the kernel's weights fall by 1.25 a level
