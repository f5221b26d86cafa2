"""What all engines have in common."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, u8

from ..arrays import floats
from ..rng import Random
from ..states.state import State

ENDLESS: Final = 1 << 62


@final
class Settings:
    """What an engine is told besides the clauses.

    `heat` scales its noise, temperature or tenure, so that workers differ; 1 is the tuned value.
    `ratio` is m/n of the formula as read, and `overload` that ratio over the satisfiability threshold.
    """

    def __init__(self, seed: int, ratio: float, overload: float, heat: float = 1.0) -> None:
        self.seed = seed
        self.ratio = ratio
        self.overload = overload
        self.heat = heat
        self.is_large = False  # as in Features
        # The parameters of ProMS, as the paper sets them.
        self.zeta = ratio + 17.5
        self.eta = -2.5
        self.delta = 0.4 * ratio - 1.4


class Engine:
    def __init__(self, state: State, settings: Settings) -> None:
        self.state = state
        self.rng = Random(settings.seed)
        self.heat = settings.heat
        self.steps: i64 = 0
        self.step_limit: i64 = ENDLESS
        self.horizon: i64 = ENDLESS  # the step at which the run is expected to end
        self.restarts_itself = False

    def restart(self) -> None:
        """Start afresh. This or resume() comes before the first run()."""
        self.state.randomize(self.rng)
        self.prepare()

    def resume(self, model: vec[u8]) -> None:
        """Go on from an assignment found elsewhere."""
        self.state.load(model, False)
        self.prepare()

    def prepare(self) -> None:
        """Reset what the engine remembers, after the assignment was replaced."""

    def loss(self, variable: i64) -> i64:
        """What a flip would add, in the weights that this engine steers by."""
        return self.state.loss(variable)

    def hurry(self, best: vec[u8]) -> None:
        """The horizon has just come much nearer."""

    def has_frozen(self) -> bool:
        """Whether it has planned for the run's end, and has nothing left to do."""
        return False

    def run(self, work: i64) -> None:
        """Search for about `work` clause visits. Return at once at the target or the step limit."""
        state = self.state
        stop = state.work + work
        while state.work < stop and self.steps < self.step_limit and not state.done():
            self.steps += 1
            self.step()

    def step(self) -> None:
        raise NotImplementedError

    def random_member(self, clause: i64) -> i64:
        first = i64(self.state.store.starts[clause])
        return self.member(first + self.rng.below(i64(self.state.store.starts[clause + 1]) - first))

    def member(self, position: i64) -> i64:
        return i64(self.state.store.literals[position]) >> 1


class RouletteEngine(Engine):
    """An engine that draws a variable of a clause in proportion to a score."""

    def __init__(self, state: State, settings: Settings) -> None:
        super().__init__(state, settings)
        self.sums = floats(state.store.widest)  # the running sums of the scores

    def spin(self, first: i64, end: i64, point: float) -> i64:
        """The variable whose stretch of the running sums holds the point."""
        chosen = first
        for index in range(end - first - 1):
            chosen += i64(self.sums[index] <= point)
        return self.member(chosen)
