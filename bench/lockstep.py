"""Core searches that take short turns in one process, each by a clock of its own, as if it had a core to itself."""

from __future__ import annotations

import multiprocessing
import time
from statistics import geometric_mean

import ablated
import numpy as np
from numpy.typing import NDArray
from session import Session
from solvers import Instance

from proms_parallel import Formula, solve
from proms_parallel.api.inputs import as_source
from proms_parallel.core.evaluation import soft_cost, violated_hard
from proms_parallel.core.rng import derive_seed
from proms_parallel.exchange.board import Board
from proms_parallel.exchange.exchange import Exchange
from proms_parallel.jobs.run import checked_options
from proms_parallel.model.arrays import for_core
from proms_parallel.portfolio.catalogue import catalogue
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers.clock import Clock
from proms_parallel.subsolvers.protocol import Context, Group, Turn

SEARCHES = 8
TURN = Turn(seconds=0.015, target=0, steps_left=2**60, share=1.0, seconds_left=1e9)
SHORTEST, LONGEST = 0.7, 3.0  # seconds of one search, for a file to count

Values = NDArray[np.bool_]


def compare(session: Session, files: list[Instance], *parts: str) -> None:
    # A process for each run, as a part that was taken out stays out.
    with multiprocessing.get_context("fork").Pool(session.lanes, maxtasksperchild=1) as pool:
        tried = zip(files, pool.map(_alone, files, 1), strict=True)
        cases = [(file, *outcome) for file, outcome in tried if outcome and SHORTEST < outcome[1] < LONGEST]
        rows = []
        for part in ("nothing", *parts):
            times = pool.starmap(_seconds, [(file, values, SEARCHES, part) for file, values, _ in cases], 1)
            for (file, _, alone), seconds in zip(cases, times, strict=True):
                session.record(solver=f"without {part}", instance=file.name, seconds=seconds, seconds_alone=alone)
            gains = [alone / seconds for (*_, alone), seconds in zip(cases, times, strict=True)]
            rows.append([f"without {part}", geometric_mean(gains or [1.0])])
    title = f"{SEARCHES} simulated core searches against one, on {len(cases)} files, from the best known solution"
    session.table(title, ["solver", "times as fast"], rows)


def _alone(file: Instance) -> tuple[Values, float] | None:
    result = solve(file.path, jobs=1, seed=1, time=LONGEST, target=file.best)
    if result.values is None or result.cost != file.best:
        return None
    return result.values, _seconds(file, result.values, 1, "nothing")


def _seconds(file: Instance, values: Values, count: int, part: str) -> float:
    """To the proof, or about LONGEST."""
    ablated.remove(part)
    formula = as_source(Formula.read(file.path))
    assert not isinstance(formula, str)
    problem = Problem(formula, True)
    store, model = problem.store, problem.restrict(values)
    if violated_hard(store, for_core(model)):
        return LONGEST
    board, options, group = Board(count, store.variables + 1, 1), checked_options({}), Group(count, count)
    clock = Clock(is_counted=False)
    cores, searches = catalogue(problem.features, "auto", False)["cores/native"], []
    for slot in range(count):
        exchange = Exchange(board, slot, store.variables, True)
        exchange.offer(soft_cost(store, for_core(model)), model)
        searches.append(
            cores.subsolver(Context(problem, cores, derive_seed(1, slot), slot, exchange, options, group, clock))
        )
    clocks = [0.0] * count
    while min(clocks) < LONGEST:
        slot, began = clocks.index(min(clocks)), time.thread_time()
        searches[slot].exchange.refresh()
        clock.begin_turn()
        outcome = searches[slot].advance(TURN)
        clocks[slot] += time.thread_time() - began
        if outcome.finished:
            return clocks[slot]
    return LONGEST
