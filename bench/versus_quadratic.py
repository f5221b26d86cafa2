"""QUBOs with known values, and dense spin glasses beside dwave-samplers."""

from __future__ import annotations

import time
from collections.abc import Callable
from importlib import import_module
from statistics import fmean, median
from typing import Any

import instances
import numpy as np
from numpy.typing import NDArray
from session import Session
from solvers import Ours, Trial

from proms_parallel import Formula, solve

Spins = NDArray[np.float64]


def quadratic(session: Session) -> None:
    """three QUBOs of the OR-Library, and dense spin glasses beside dwave-samplers"""
    if session.wants("qubos"):
        files, seeds, ours = instances.qubos(session), range(1, session.setting(2, 6)), Ours("auto", ("--maximize",))
        rows = []
        for file in files:
            runs = session.run([Trial(ours, file, 1, seed, file.best) for seed in seeds], alone=True)
            reached = sum(run.cost == file.best for run in runs)
            rows.append((file.name, file.best, reached, max(run.command_seconds for run in runs)))
        session.table("At `-j 1 -t 1`", ["QUBO", "best known", f"reached, of {len(seeds)}", "slowest command, s"], rows)
    if session.wants("glasses"):
        _glasses(session)
    if session.wants("preparing"):
        _preparing(session)


def _preparing(session: Session) -> None:
    size = session.setting(500, 2000)
    us, vs = np.triu_indices(size, 1)
    rng, rows = np.random.default_rng(1), []
    solve([[1]], engine="tabu", max_flips=1)  # starts the helper
    for kind, couplings in (("±1", rng.choice((-1, 1), len(us))), ("Gaussian", rng.normal(size=len(us)))):
        formula, times = Formula.from_graph(np.column_stack([us, vs, couplings])), []
        for seed in range(5):
            began = time.perf_counter()
            result = solve(formula, jobs=1, time=1.5, seed=seed)
            times.append(time.perf_counter() - began - result.search_seconds)
        rows.append([kind, median(times)])
    session.table(f"Seconds of a call outside its search, on {size:,} dense spins", ["couplings", "median"], rows)


def _glasses(session: Session) -> None:
    rows = []
    for size, seconds in session.setting([(500, 1)], [(500, 2), (2000, 2)]):
        runs: dict[str, list[tuple[float, float]]] = {}
        for seed in session.progress(range(1, session.setting(2, 4))):
            couplings = np.triu(np.random.default_rng(seed).normal(size=(size, size)), 1)
            for name, search in _searches(couplings, seed).items():
                # Its set-up makes a peer overrun, so we get what the faster one really took.
                allowed = min(runs[peer][-1][1] for peer in runs if peer != name) if name == "auto" else seconds
                began = time.perf_counter()
                spins = search(allowed)
                runs.setdefault(name, []).append((float(spins @ couplings @ spins), time.perf_counter() - began))
                session.record(spins=size, solver=name, seed=seed, energy=runs[name][-1][0], seconds=runs[name][-1][1])
        for name, found in runs.items():
            energies = (f"{energy:.1f}" for energy, _ in found)
            rows.append((size, name, fmean(spent for _, spent in found), ", ".join(energies)))
    heading = ["spins", "solver", "seconds taken", "energies, a glass each"]
    session.table("Gaussian couplings on a complete graph, on one core", heading, rows)


def _searches(couplings: Spins, seed: int) -> dict[str, Callable[[float], Spins]]:
    """Each starts from its own model in memory."""
    dimod, samplers = import_module("dimod"), import_module("dwave.samplers")
    size, (us, vs) = len(couplings), np.nonzero(couplings)
    model = dimod.BinaryQuadraticModel.from_numpy_vectors(np.zeros(size), (us, vs, couplings[us, vs]), 0.0, "SPIN")
    formula = Formula.from_graph(np.column_stack([us, vs, couplings[us, vs]]))
    solve([[1]], engine="sat")  # starts the helper

    def ours(seconds: float) -> Spins:
        values = solve(formula, jobs=1, time=seconds, seed=seed).values
        assert values is not None
        return 2.0 * values - 1

    def best(samples: Any) -> Spins:
        return np.array([samples.first.sample[spin] for spin in range(size)], np.float64)

    def annealing(seconds: float) -> Spins:
        # With temperatures that suit this model, since finding its own would take most of the time.
        until, cold = time.perf_counter() + seconds, 1 / size**0.5
        return best(
            samplers.SimulatedAnnealingSampler().sample(
                model,
                beta_range=(0.7 * cold, 8 * cold),
                num_reads=10_000_000 // size**2 * int(seconds) * 10,
                num_sweeps=1000,
                seed=seed,
                interrupt_function=lambda: time.perf_counter() > until,
            )
        )

    def tabu(seconds: float) -> Spins:
        return best(samplers.TabuSampler().sample(model, timeout=int(1000 * seconds), seed=seed))

    return {"dwave annealing": annealing, "dwave tabu": tabu, "auto": ours}
