"""The search: free some decisions of a solution, solve what that leaves open, and keep the result if it is no worse.

An arm is a kind of neighbourhood, a frame around it, and a way to solve it. Each arm adapts its size so that most of
its parts are settled within the budget, as in CP-SAT, and a bandit shares the effort between the arms.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...core.evaluation import soft_cost
from ...core.lns.choice import Choice
from ...core.lns.frame import BOTH, Frame
from ...core.lns.surgery import Surgery
from ...core.store import Store
from ...model.arrays import for_core, view
from ...presolve.features import Features
from ..bandit import Bandit
from ..protocol import Configuration, Context, Meter, Outcome, Steps, Stepwise, Team
from ..sat.oracle import solver_memory
from . import parts
from .decisions import find_decisions

SECONDS_PER_WORK = 2e-9
BUDGET = float(os.environ.get("BUD", 0.01))

Kind = Callable[[Frame, int], None]
Way = Callable[[Store, parts.PartGoal, Meter, int], Steps[None]]


@dataclass(eq=False)
class Arm:
    kind: Kind
    frame: Frame
    way: Way
    share: float = 0.03  # of the decisions, which it frees
    pulls: int = 0
    wins: int = 0
    effort: float = 0.0
    size: int = 0

    def adapt(self, settled: bool) -> None:
        self.pulls += 1
        step = 0.04 + 0.5 / self.pulls
        self.share = min(self.share * (1 + step), 1.0) if settled else max(self.share / (1 + 2 * step), 1e-5)


class Lns(Stepwise):
    engines = ("lns",)
    unit = "neighbourhoods"

    @classmethod
    def configurations(cls, features: Features, engine: str, team: Team) -> list[Configuration]:
        if engine == "lns" or (engine == "auto" and features.constrained):
            return [Configuration("lns", "lns", cls, 0.7, 0.0, 5.0, 0.002)]
        return []

    @staticmethod
    def memory(features: Features) -> int:
        return solver_memory(features) + 50 * features.clauses + 100 * features.variables

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.surgery = Surgery(self.store, for_core(self.exchange.model))
        self.choice = Choice(self.surgery.state, context.seed)
        self.neighbourhoods = 0
        self.budget = BUDGET
        self._work = 0

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(activity=self.neighbourhoods, position=(0, self.surgery.state.soft))

    def search(self) -> Steps[None]:
        exchange, surgery, state = self.exchange, self.surgery, self.surgery.state
        self.arms = self._arms()
        arms = Bandit(self.arms)
        tightening = Arm(self.choice.slack, surgery.frames[0], parts.by_cores)
        yield from self._pull(tightening, 0.1)
        idle = 0.0
        while True:
            assert exchange.cost is not None
            if exchange.cost < state.soft:
                surgery.blend(for_core(exchange.model))
                self._offer()
                if state.soft and tightening.effort < 0.05 * self.meter.effort:
                    yield from self._pull(tightening, 0.1)
            if not state.soft:
                return
            arm, effort, cost = arms.choose(), self.meter.effort, state.soft
            arm.adapt((yield from self._pull(arm, self.budget + idle * float(os.environ.get("GROW", 0.02)))))
            arm.wins += state.soft < cost
            idle = idle / 2 if state.soft < cost else idle + self.meter.effort - effort
            if os.environ.get("ARMS") and self.neighbourhoods % 20 == 0:
                open(os.environ["ARMS"], "w").write(
                    "".join(
                        f"{a.kind.__name__:10}{surgery.frames.index(a.frame)} {a.way.__name__:11} dec {len(a.frame.decisions)} share {a.share:.4f} pulls {a.pulls} wins {a.wins} eff {a.effort:.2f} size {a.size}\n"
                        for a in self.arms
                    )
                )
            arms.reward(arm, self.meter.effort - effort, 1 - int(state.soft) / int(cost))

    def _arms(self) -> list[Arm]:
        model, choice = view(self.surgery.model, np.uint8), self.choice
        decisions = find_decisions(self.store, model)
        rarer = int(2 * model[decisions].sum() < len(decisions))
        tight, loose = (Frame(self.store, vec[i32](decisions), value) for value in (BOTH, rarer))
        self.surgery.frames = [tight, loose]
        pairs: list[tuple[Kind, Frame]] = [(choice.at_random, loose), (choice.at_random, tight)]
        pairs += [(kind, frame) for kind in (choice.windows, choice.region, choice.chain) for frame in (tight, loose)]
        if len(decisions) < self.store.variables:
            whole = Frame(self.store, vec[i32](np.arange(1, int(self.store.variables) + 1, dtype=np.int32)), BOTH)
            self.surgery.frames.append(whole)
            pairs += [(choice.region, whole), (choice.chain, whole)]
        ways = [getattr(parts, "by_" + name) for name in os.environ.get("WAYS", "cores,descent,flips").split(",")]
        return [Arm(kind, frame, way) for way in ways for kind, frame in pairs]

    def _pull(self, arm: Arm, budget: float) -> Steps[bool]:
        """Search one neighbourhood, and say whether it was settled."""
        surgery, meter, began = self.surgery, self.meter, self.meter.effort
        self.neighbourhoods += 1
        arm.kind(arm.frame, int(arm.share * view(arm.frame.decisions, np.int32).size) + 1)
        part = surgery.cut(arm.frame, self.choice)
        arm.size = part.clauses
        values = surgery.values_in(part)
        cost, settled = soft_cost(part, values), True
        if cost:
            goal = parts.PartGoal(cost, view(values, np.uint8))
            # A part must get time in proportion to its size, or one that cannot shrink would never be settled.
            limit = meter.effort + budget + 3e-7 * int(part.clauses)
            for _ in arm.way(part, goal, meter, self.choice.rng.bits()):
                if meter.effort > limit and not goal.settled:
                    settled = False
                    break
                yield
            surgery.merge(part, for_core(goal.model))
            self._offer()
        work = int(surgery.work + surgery.state.work + self.choice.work + sum(frame.work for frame in surgery.frames))
        meter.count(SECONDS_PER_WORK * (work - self._work) + 5e-5, 0)
        self._work = work
        arm.effort += meter.effort - began
        yield
        return settled

    def _offer(self) -> None:
        self.exchange.offer(self.surgery.state.soft, view(self.surgery.model, np.uint8))
