"""One neighbourhood at a time: free some decisions of a solution, solve what that leaves open, and merge the result.

An arm is a kind of neighbourhood in a frame. For each way to solve its parts it adapts their size, so that most of
them are settled within the budget, as in CP-SAT.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from ...core.formula.evaluation import soft_cost
from ...core.formula.store import Store
from ...core.lns.blame import Blame
from ...core.lns.choice import Choice
from ...core.lns.frame import Frame
from ...core.lns.surgery import Surgery
from ...core.states.state import NO_COST
from ...model.arrays import Model, for_core, view
from ...parameters import tuned
from ...presolve.structure.decisions import find_decisions, find_hubs, find_scopes
from ...prices import LISTED_NUMBER, NEIGHBOURHOOD_WORK, ROUND
from ..bandit import Bandit
from ..clock import Meter
from ..goal import LocalGoal
from ..protocol import Context, Steps
from . import parts
from .frames import loose_frame, tight_frame
from .guided import Guided
from .scoped import Scoped

Kind = Callable[[Frame, int], None]
Way = Callable[[Store, LocalGoal, Meter, int], Steps[None]]
Ways = dict[Way, tuple[float, float]]  # each with its multiple of the budget, and its weight before anything has paid


def usual_ways(is_at_length: bool) -> Ways:
    """Presolve pays only for the parts of the workers with the longest budgets."""
    return {
        parts.by_cores: (1.0, 1.0),
        parts.by_descent: (1.0, 0.5),
        parts.by_short_cores: (tuned.lns_careful, 0.5),
        parts.by_flips: (1.0, tuned.minor_weight),
    } | dict.fromkeys([parts.as_problem] * is_at_length, (tuned.lns_careful, 0.5))


class Arm:
    def __init__(self, kind: Kind, frame: Frame) -> None:
        self.kind, self.frame = kind, frame
        self._shares: dict[Way, float] = {}  # of the decisions, which it frees
        self._first_share = min(tuned.lns_step, tuned.lns_first_size / len(frame.decisions))
        self._misses: Counter[Way] = Counter()

    def share(self, way: Way) -> float:
        """A way that it has not tried starts from the usual one's."""
        return self._shares.get(way) or self._shares.get(parts.by_cores, self._first_share)

    def adapt(self, way: Way, settled: bool, used: float) -> None:
        """`used` is the share of the budget that a part took."""
        step = tuned.lns_step + 0.5 / (1 + 2 * self._misses[way])
        factor = 1 + step * max(1 - used, 0.5) ** 2 if settled else 1 / (1 + 2 * step)
        self._shares[way] = min(max(self.share(way) * factor, 1e-5), 1.0)
        self._misses[way] += not settled


class Neighbourhoods:
    """Holds one solution, and has bandits choose a frame, a kind of neighbourhood and a way to improve it."""

    def __init__(self, store: Store, context: Context, meter: Meter, ways: Ways, is_guided: bool) -> None:
        exchange, seed, model, has_team = context.exchange, context.seed, context.exchange.model, context.group.size > 1
        self.meter, self.surgery, self._ways = meter, Surgery(store, for_core(model)), ways
        self.choice = choice = Choice(self.surgery.state, seed)
        self.count, self._work, self._exchange = 0, 0, exchange
        decisions, hubs = find_decisions(store, model), find_hubs(store)
        tight, loose = tight_frame(store, decisions), loose_frame(store, decisions, model)
        guided, blame = Guided(choice, exchange, seed), Blame(choice, self.surgery.model)
        kinds: list[Kind] = [guided.against_lp] if is_guided else []
        kinds += (guided.against_elite, choice.chain) if is_guided or has_team else (choice.chain,)
        if len((scopes := find_scopes(store, decisions)).members):
            kinds += (scoped := Scoped(choice, scopes)).alike, scoped.linked
        by_graph: list[Kind] = [blame.explained, choice.region, choice.at_random]
        kinds += by_graph
        framed = {tight: kinds, loose: kinds}
        if len(decisions) < store.variables:
            framed[tight_frame(store, np.arange(1, int(store.variables) + 1, dtype=np.int32))] = [choice.chain]
        if 2 * len(hubs) < len(decisions):  # such as the order of a schedule, which leaves its times free
            framed = {tight_frame(store, hubs): [choice.chain, *by_graph]} | framed
        self.surgery.frames, self._loose = list(framed), loose
        self.frames = Bandit(dict.fromkeys(framed, 1.0))
        self.arms = {frame: Bandit({Arm(kind, frame): 1.0 for kind in own}) for frame, own in framed.items()}
        self.ways = Bandit({way: prior for way, (_, prior) in ways.items()})
        self._slack = Arm(choice.slack, tight)

    @property
    def cost(self) -> int:
        return self.surgery.state.soft

    @property
    def model(self) -> Model:
        """Not a copy."""
        return view(self.surgery.model, np.uint8)

    def improve(self, budget: float, level: int = 0, blur: float = 0.0) -> Steps[bool]:
        """Search one neighbourhood for about so much effort at most, and say whether its part has got cheaper.

        The part has no soft clause that weighs less than the level, and its weights are blurred. Either can let the
        cost rise.
        """
        frame, way, effort, cost = self.frames.choose(), self.ways.choose(), self.meter.effort, self.cost
        arm = self.arms[frame].choose()
        budget *= self._ways[way][0] / (2 if frame is self._loose else 1)
        settled, saved = yield from self._search(arm, way, budget, level, blur)
        effort, gain = self.meter.effort - effort, saved / max(cost, 1)
        if settled or not gain:
            arm.adapt(way, settled, effort / budget)
        self.frames.reward(frame, effort, gain)
        self.arms[frame].reward(arm, effort, gain)
        self.ways.reward(way, effort, gain)
        return gain > 0

    def tighten(self) -> Steps[None]:
        """With every decision fixed, take the slack out of the encodings."""
        yield from self._search(self._slack, parts.by_cores, tuned.lns_careful * tuned.lns_budget)

    def _search(self, arm: Arm, way: Way, budget: float, level: int = 0, blur: float = 0.0) -> Steps[tuple[bool, int]]:
        """Say whether the part was settled, and by how much its cost has fallen."""
        surgery, meter, self.choice.level = self.surgery, self.meter, level
        if not self.cost:
            return True, 0
        self.count += 1
        arm.kind(arm.frame, int(arm.share(way) * view(arm.frame.decisions, np.int32).size) + 1)
        room = int(budget / LISTED_NUMBER) if surgery.store.hard > tuned.large_clauses else NO_COST
        part = surgery.cut(arm.frame, self.choice, room)
        values = surgery.values_in(part)
        if blur:
            self._blur(part, blur)
        cost, settled = soft_cost(part, values), True
        # One more, so that another solution of the same cost is welcome: that is how plateaus are crossed.
        goal = LocalGoal(cost + 1, view(values, np.uint8), budget)
        if cost:
            if way is parts.as_problem and self.cost == self._exchange.cost and (fixed := self._exchange.fixed):
                names = enumerate(view(part.names, np.int32).tolist())
                goal.fixed = [2 * own + sign for own, name in names for sign in (0, 1) if 2 * name + sign in fixed]
            # A part must get time in proportion to its size, or one that cannot shrink would never be settled.
            limit = meter.effort + budget + 3 * LISTED_NUMBER * int(part.clauses)
            for _ in way(part, goal, meter, self.choice.rng.bits()):
                if meter.effort > limit and not goal.settled:
                    settled = False
                    break
                yield
            surgery.merge(part, for_core(goal.model))
        work = int(surgery.work + surgery.state.work + self.choice.work + sum(frame.work for frame in surgery.frames))
        meter.count(NEIGHBOURHOOD_WORK * (work - self._work) + ROUND, 0)
        self._work = work
        return settled and surgery.room > 0, max(cost - (goal.cost or 0), 0)

    def _blur(self, part: Store, spread: float) -> None:
        """Give each weight a log-normal factor (the noising method: Charon and Hudry)."""
        costs = view(part.costs, np.int64).copy()
        noise = np.random.default_rng(self.choice.rng.bits()).normal(0.0, spread, len(costs) - part.hard)
        if (blurred := np.rint(costs[part.hard :] * np.exp(noise)).clip(1)).sum() < 2.0**62:
            costs[part.hard :] = blurred
            part.costs = vec[i64](costs)
