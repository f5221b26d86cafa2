"""How many workers to start, and how much memory each may use, within the cores and the memory of the machine."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from ..model.memory import SMALL_MEMORY, format_bytes
from ..options import Options
from ..portfolio.roles import ALONE, Place, Role, deal_roles
from ..presolve.features import Features
from . import machine

PROCESS_BYTES = 8 << 20  # what a forked interpreter soon has of its own


class Staffing(NamedTuple):
    roles: list[Role]
    niceness: int
    notes: list[str]


def staff(features: Features, options: Options, place: Place = ALONE) -> Staffing:
    # One worker fits any limit, and a short call is spared reading the cgroup.
    cores, core_limit = (1, None) if options.jobs == 1 else machine.allowed_cores()
    jobs, notes = options.jobs or cores, []
    if jobs > cores:
        notes.append(f"{jobs} workers share {cores} core{'s' * (cores > 1)}")
    elif core_limit and not options.jobs:
        notes.append(f"using {jobs} worker{'s' * (jobs > 1)}, as {core_limit} allows")
    roles = deal_roles(features, options, jobs, cores, place)
    if sum(PROCESS_BYTES + sum(needs(role)) for role in roles) <= 2 * SMALL_MEMORY:
        return Staffing(roles, _niceness(jobs, cores), notes)

    free = int(0.9 * machine.free_memory())
    each = PROCESS_BYTES + max(least(role) for role in roles)
    fitting = max((free - _kept_for_sat(features, roles, free - each)) // each, 1)
    # Even against -j in a cgroup, where running out may end the whole run.
    if fitting < jobs and (not options.jobs or machine.cgroup_room()):
        wanted = f"{jobs} {'workers' if options.jobs else 'cores'}"
        notes.append(f"using {fitting} of {wanted}, as only {format_bytes(free)} of memory is free")
        roles = deal_roles(features, options, fitting, cores, place)
    elif jobs * each > free:
        notes.append(f"{jobs} workers may need more than the {format_bytes(free)} of memory that is free")
    _share_out(features, roles, free)
    for lack, count in Counter(filter(None, (_lack(role) for role in roles))).items():
        notes.append(f"{count} worker{'s' * (count > 1)} will run without {lack}, for lack of memory")
    return Staffing(roles, _niceness(len(roles), cores), notes)


def needs(role: Role) -> list[int]:
    """Of the subsolvers that a worker holds at one time, when that takes most. Those for a first solution end early."""
    first = [role.needs[name] for name in role.at_first]
    later = [size for name, size in role.needs.items() if name not in (*role.at_first, *role.plan.joined)]
    return max(first, [role.needs[role.dedicated]] if role.dedicated and role.group.size > 2 else later, key=sum)


def least(role: Role) -> int:
    """What a worker needs to be of use: twice the room for its lightest subsolver, or else room for all."""
    has_choice = role.dedicated or len({one.engine for one in role.configurations.values()}) > 2
    return min(2 * min(role.needs.values()), sum(needs(role))) if has_choice else sum(needs(role))


def _sat_need(role: Role) -> int:
    """For a worker's smallest SAT solver; 0 if it has none."""
    return min((role.needs[name] for name, one in role.configurations.items() if one.engine == "sat"), default=0)


def _kept_for_sat(features: Features, roles: list[Role], spare: int) -> int:
    """Hard clauses need SAT solvers more than they need further local searches, so those get half, or room for one."""
    sizes = [_sat_need(role) for role in roles]
    if not features.constrained or max(sizes) > spare:
        return 0
    return min(sum(sizes), max(spare // 2, *sizes))


def _share_out(features: Features, roles: list[Role], free: int) -> None:
    """Give each role its memory: all get room for a subsolver before any gets room for a larger one."""
    sizes, bases = [needs(role) for role in roles], [least(role) for role in roles]
    spare, granted = max(free - sum(bases) - PROCESS_BYTES * len(roles), SMALL_MEMORY), list(bases)
    slots = range(len(roles))  # the first have the strongest searches
    for_sat = {_sat_need(role) for role in roles if features.constrained}
    for size in sorted({size for own in sizes for size in own}, key=lambda size: (size not in for_sat, size)):
        for slot in slots:
            step = min(bases[slot] + size, sum(sizes[slot])) - granted[slot]
            if size > bases[slot] and size in sizes[slot] and 0 < step <= spare:
                spare, granted[slot] = spare - step, granted[slot] + step
    for slot in slots:
        step = min(spare // (len(roles) - slot), sum(sizes[slot]) - granted[slot])
        spare, granted[slot] = spare - step, granted[slot] + step
    roles[:] = [role._replace(memory=own + spare // len(roles)) for role, own in zip(roles, granted, strict=True)]


def _lack(role: Role) -> str | None:
    if role.memory < _sat_need(role):
        return "a SAT solver"
    return "the largest subsolvers" if role.memory < max(needs(role)) else None


def _niceness(jobs: int, cores: int) -> int:
    """Together the workers weigh as one process a core, so they starve neither the coordinator nor themselves."""
    return min(max(round(math.log(jobs / cores, 1.25)), 0), 19)  # the kernel's weights fall by 1.25 a level
