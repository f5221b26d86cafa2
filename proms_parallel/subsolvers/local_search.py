"""The compiled engines as subsolvers: which of them suit a formula, and where each search starts."""

from __future__ import annotations

import math
import time

import numpy as np

from ..core.engines import ENGINES
from ..core.engines.base import ENDLESS, Settings
from ..core.recombine import recombine
from ..model.arrays import COMPILED, for_core, view
from ..presolve.features import Features
from .protocol import Configuration, Context, Outcome, Subsolver, Team, Turn

NOMINAL_RATE = 5e8  # clause visits a second, for a repeatable run to use in place of the clock
SMALL = 1000  # variables, up to which a tabu scan is cheap and restarts pay
DENSE = ("anneal", "tabu")  # the engines that have a dense layout
SMALL_DENSE = 200  # variables, up to which ProMS keeps up with the dense layout
NEAR_THRESHOLD = 1.25  # the overload below which few clauses stay violated
SHARED_FROM = 50_000  # variables, from which a block of them is long enough to be worth the trading
WARMTH = 0.7
POLISHING = 0.1  # a share up to which proms-cool goes on from the best solution, as it could not cool on its own


def heat_of(variant: int) -> float:
    """Near 1 for the first few, and then spread evenly from 0.75 to 1.35."""
    return math.exp(min(0.05 * variant, 0.3) * (2 * (variant * 0.6180339887 % 1) - 1))


def shares_for(features: Features, workers: int) -> dict[str, float]:
    """The engines of `auto`, the likeliest first."""
    if features.dense and features.variables > SMALL_DENSE:
        tabu = 0.3 if features.variables <= SMALL else 0.05
        return {"anneal": 1.0 - tabu, "tabu": tabu, "proms-cool": 0.005 if workers < 4 else 0.05}
    if features.structured:
        static = "tabu" if features.variables <= SMALL else "anneal"
        return {"weighting": 0.3, static: 0.05 if features.hard else 0.3, "proms-cool": 0.02}
    shares = _even_shares(features, workers)
    # A formula that only looks even may hide a structure that clause weights can use.
    if features.hard or (not features.uniform and features.width > 2 and features.variables > SMALL):
        shares["weighting"] = 0.03 if features.uniform else 0.25
    return shares


def _even_shares(features: Features, workers: int) -> dict[str, float]:
    if features.uniform and features.overload < 1.01:
        # The paper's thesis: where all clauses can hold, break alone is the better guide.
        return {"probsat": 0.85, "anneal": 0.12, "proms-cool": 0.03}
    if features.variables <= SMALL:
        if features.weighted and not features.uniform and features.width > 2:
            # On a rugged landscape the best assignments turn up in passing, at a temperature that still lets it move.
            shares = {"anneal/warm": 0.6, "anneal": 0.18, "tabu": 0.15}
        elif features.overload < NEAR_THRESHOLD:
            shares = {"anneal": 0.55, "novelty": 0.38}
        elif features.variables <= 200:
            shares = {"tabu": 0.55, "anneal": 0.38}
        else:
            shares = {"anneal": 0.55, "tabu": 0.38}
        shares["proms-cool"] = 0.07 if workers < 3 else 0.25
        return shares | ({"weighting": 0.03} if workers > 1 else {}) | ({"proms": 0.03} if workers > 2 else {})
    if features.uniform and features.width == 2 and features.overload < 1.8:
        # So few clauses stay violated that it pays to look at them alone.
        focused = {"novelty": 0.8 / workers**0.5} if features.overload < 1.35 else {}
        return focused | {"proms-cool": 1.0 - sum(focused.values())} | ({"anneal": 0.3} if workers > 2 else {})
    # One long cooling beats two short ones, so ProMS only polishes until there are cores to spare.
    return {"anneal": 1.0, "proms-cool": 0.03 / workers if workers < 4 else 0.25}


def shares_cooling(features: Features, team: Team) -> int:
    """How many of a team share one cooling. The others run ProMS on their own."""
    is_large = features.variables >= SHARED_FROM and shares_for(features, 1).keys() == {"anneal", "proms-cool"}
    if not (is_large and features.has_partners and team.listens and 1 < team.size <= team.cores) or team.has_start:
        return 0
    return team.size - team.size // 8


class LocalSearch(Subsolver):
    engines = tuple(ENGINES)

    @classmethod
    def configurations(cls, features: Features, engine: str, team: Team) -> list[Configuration]:
        if engine in ENGINES:  # the baselines stay as published
            settings = {
                "follows": engine == "weighting",
                "varies": engine == "proms-cool",
                "by_matrix": engine in DENSE,
            }
            return [Configuration(engine, engine, cls, 1.0, 1.0, settings=settings)]
        if engine not in ("auto", "branch"):  # a proof wants its upper bound from here
            return []
        patience = 2.0 if features.constrained else None
        offered = []
        shares = shares_for(features, team.size)
        if engine == "auto" and (members := shares_cooling(features, team)):
            shares = {"proms-cool": team.size - members or 0.02}
        for name, share in shares.items():
            polishes = (
                name == "proms-cool" and share <= POLISHING and (features.structured or features.variables > SMALL)
            )
            settings = {"follows": name == "weighting" or polishes, "varies": True, "by_matrix": name in DENSE}
            delay = 30e-6 + (1e-9 if features.dense and name in DENSE else 10e-9) * features.literals
            offered.append(Configuration(name, name.partition("/")[0], cls, share, share, patience, delay, settings))
        return offered

    @staticmethod
    def memory(features: Features) -> int:
        return 20 * features.clauses + 50 * features.variables

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        problem, options, configuration = context.problem, context.options, context.configuration
        heat = heat_of(context.variant) if configuration.settings["varies"] else 1.0
        settings = Settings(context.seed, problem.ratio, problem.features.overload, heat)
        settings.warmth = WARMTH * configuration.name.endswith("/warm")
        for name in ("zeta", "eta", "delta"):
            if getattr(options, name) is not None:
                setattr(settings, name, getattr(options, name))
        self.engine = ENGINES[configuration.engine](self.store, settings)
        self.restart_at = 100 * int(self.store.variables) if options.confirm else math.inf  # a step
        self._started = False
        self._known = (ENDLESS * 2, 0)  # the best cost that is no news from this engine
        self._spent = self._improved_at = 0.0
        self._blended: int | None = None  # the cost of the last solution that it was recombined with
        self._seconds = self._work = self._steps = 0.0  # fading sums, for its rates

    def advance(self, turn: Turn) -> Outcome:
        engine, state, repeatable = self.engine, self.engine.state, self.context.options.repeatable
        if not turn.steps_left:
            return self._outcome(0.0, True)
        work, steps = int(state.work), int(engine.steps)
        state.target = turn.target
        engine.step_limit, engine.horizon = steps + turn.steps_left, steps + self._steps_ahead(turn)
        measured = self._seconds and not repeatable
        budget = int(turn.seconds * (self._work / self._seconds if measured else NOMINAL_RATE)) + 500
        if not (measured or repeatable):  # a tiny formula's visits are far slower than the nominal ones
            budget = min(budget, 1000 + 150 * len(self.store.literals)) // (1 if COMPILED else 100)
        began = self.exchange.turn_began = time.monotonic()
        self._choose_start()
        engine.run(budget)
        ended = time.monotonic()
        work, steps = int(state.work) - work, int(engine.steps) - steps
        elapsed = work / NOMINAL_RATE if repeatable else ended - began
        self._spent += elapsed
        self._seconds, self._work = 0.9 * self._seconds + elapsed, 0.9 * self._work + work
        self._steps = 0.9 * self._steps + steps
        if (best := (state.best_hard, state.best_soft)) < self._known:
            self._known, self._improved_at = best, self._spent
            if state.best_hard:
                self.exchange.offer_miss(state.best_hard, view(state.best, np.uint8))
            else:
                self.exchange.offer(state.best_soft, view(state.best, np.uint8), ended)
        return self._outcome(work / NOMINAL_RATE, False)

    def _outcome(self, effort: float, finished: bool) -> Outcome:
        if not self._started:
            return Outcome(effort, finished)
        state, steps = self.engine.state, self.engine.steps
        position, best = (state.hard, state.soft), (state.best_hard, state.best_soft)
        return Outcome(effort, finished, state.flips, state.flips, steps, position, best, state.hits)

    def _steps_ahead(self, turn: Turn) -> int:
        """How many more steps this engine can expect, for a cooling to fit itself to."""
        if self.context.options.max_flips:
            used = self.context.options.max_flips - turn.steps_left
            own_part = (self.engine.steps + 1) / (used + 1) if self._started else turn.share
            return int(min(turn.steps_left * own_part, ENDLESS // 2))
        rate = self._steps / self._seconds if self._steps else math.inf
        return int(min(0.99 * rate * turn.seconds_left * turn.share, ENDLESS // 2)) if turn.seconds_left else 0

    def _choose_start(self) -> None:
        engine, exchange, cost = self.engine, self.exchange, self.exchange.cost
        is_behind = cost is not None and (0, cost) < self._known
        if not self._started and exchange.start is not None:
            engine.resume(for_core(exchange.start))
        elif cost is not None and is_behind and self.context.configuration.settings["follows"] and self._is_stalled():
            engine.resume(for_core(exchange.model))
            self._known, self._improved_at = (0, cost), self._spent
        elif not self._started:
            engine.restart()
        elif is_behind and cost != self._blended and engine.has_frozen():
            self._blended = cost
            recombine(engine.state, for_core(exchange.model))
        elif int(engine.steps) >= self.restart_at and not engine.restarts_itself:
            self.restart_at = 1.25 * int(engine.steps) + 100 * int(self.store.variables)
            engine.restart()
        self._started = True

    def _is_stalled(self) -> bool:
        idle = self._spent - self._improved_at
        return self._known[0] > 0 or idle > max(0.2 * self._spent, 5e-8 * float(len(self.store.literals)) + 150e-6)
