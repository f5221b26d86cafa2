"""The self-setting schedule that `anneal` and `proms-cool` share.

A short quench comes first. The losses in its local minimum give the hot and the cold temperature:
those at which set shares of the uphill flips would be accepted. Then come cycles from hot to cold,
each from a fresh assignment and longer than the last, until one is stretched to the horizon.
The last moments of a cycle freeze, which on a large formula removes many small excitations.
"""

import math
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64, u8

from ..arrays import floats
from ..states.state import State
from .base import ENDLESS, RouletteEngine, Settings

MIDDLE: Final = 128  # where a loss of 0 stands in the table of odds
QUENCH_SWEEPS: Final = 4
SAMPLE: Final = 400
WARM: Final = 0.6  # where a cycle starts from a given model; hotter would melt it away
FREEZE_FROM: Final = 0.96
HOTTEST: Final = 1e17  # so that the table's reach fits 63 bits
SPARSE: Final = 0.2  # violated clauses for each variable, after the quench
SMALL: Final = 1000  # up to here, many short cycles reach the optimum sooner than one long one


class CoolingEngine(RouletteEngine):
    def __init__(self, state: State, settings: Settings) -> None:
        super().__init__(state, settings)
        variables = state.store.variables
        self.restarts_itself = True
        self.table = floats(2 * MIDDLE + 1)
        self.shift: i64 = 0
        self.hot = 0.0  # until the quench is over
        self.cold = 0.0
        self.sparse = False
        self.progress = 0.0
        self.growth = 1.3 if variables <= SMALL else 4.0
        self.length = float(variables) * 16.0
        self.stride: i64 = min(max(variables // 4, 256), 16384)
        self.cycle_end: i64 = 0
        self.next_tuning: i64 = 0
        self.tuned_at: i64 = 0

    def odds(self, loss: i64) -> float:
        """exp(-loss / T), from a table."""
        index = MIDDLE - (-loss >> self.shift)
        return self.table[max(min(index, 2 * MIDDLE), 0)]

    def restart(self) -> None:
        self.state.randomize(self.rng)
        self._begin_cycle(0.0)

    def resume(self, model: vec[u8]) -> None:
        self.state.load(model, False)
        self._begin_cycle(WARM)

    def _begin_cycle(self, progress: float) -> None:
        self.progress = progress
        self.tuned_at = self.steps
        self.next_tuning = self.steps
        if self.hot == 0.0:
            self.cycle_end = self.steps + QUENCH_SWEEPS * self.state.store.variables
        elif float(self.horizon - self.steps) < 3.0 * self.growth * self.length:
            self.cycle_end = ENDLESS
        else:
            self.cycle_end = self.steps + int(self.length)
            self.length = min(self.length * self.growth, 1e17)

    def tune(self) -> None:
        """Move the temperature on. Engines call this when `steps` reaches `next_tuning`."""
        end = self.cycle_end if self.cycle_end < ENDLESS else self.horizon
        if self.steps >= end:
            self._end_cycle()
        else:
            # A share of what is left, so that the cycle ends on time though the horizon moves.
            share = float(self.steps - self.tuned_at) / float(end - self.tuned_at)
            self.progress += (1.0 - self.progress) * share
        self.tuned_at = self.steps
        self.next_tuning = self.steps + self.stride
        self.shift = fill_odds(self.table, temperature_at(self.progress, self.hot, self.cold))

    def hurry(self, best: vec[u8]) -> None:
        """A cycle that is still hot would end above the best solution, so that is warmed and cooled instead."""
        if self.hot and self.cycle_end > self.horizon:
            if self.progress < WARM:
                self.resume(best)
            self.cycle_end = ENDLESS

    def has_frozen(self) -> bool:
        return self.cycle_end == ENDLESS and self.progress > 0.99

    def _end_cycle(self) -> None:
        if self.hot == 0.0:
            self._calibrate()
            self._begin_cycle(0.0 if self.state.independent else WARM)
        elif self.cycle_end == ENDLESS:
            self.progress = 1.0  # the run outlasts the forecast: stay cold
        else:
            self.restart()

    def _calibrate(self) -> None:
        variables = self.state.store.variables
        losses = floats(min(variables, SAMPLE))
        for index in range(len(losses)):
            losses[index] = float(self.loss(1 + index * variables // len(losses)))
        unit, scale = self.state.store.mean_weight, 1.0
        if len(self.state.store.biases):  # exact costs can be of any size
            unit = 10.0
            for loss in losses:
                scale += max(loss, 0.0) / float(len(losses)) / unit
            for index in range(len(losses)):
                losses[index] /= scale
        self.sparse = float(self.state.hard + self.state.violated_soft) < SPARSE * float(variables)
        hot_share, cold_share = self.acceptance(self.sparse, variables <= SMALL)
        self.hot = min(self.heat * scale * temperature_accepting(losses, hot_share, unit), HOTTEST)
        self.cold = min(self.hot, scale * temperature_accepting(losses, cold_share, unit))

    def acceptance(self, sparse: bool, small: bool) -> tuple[float, float]:
        """The shares of uphill flips to accept when hot and when cold."""
        raise NotImplementedError


def temperature_at(progress: float, hot: float, cold: float) -> float:
    if progress < FREEZE_FROM:
        return max(hot + (cold - hot) * progress / FREEZE_FROM, 0.01)
    return max(cold * (1.0 - progress) / (1.0 - FREEZE_FROM), 0.01)


def fill_odds(table: vec[float], temperature: float) -> i64:
    """Fill a table with exp(-loss / T), around its middle. Return by how many bits a loss is shifted to index it."""
    shift: i64 = 0
    while float(i64(MIDDLE) << shift) < 20.0 * temperature:
        shift += 1
    factor = math.exp(-float(i64(1) << shift) / temperature)
    odds = 1.0
    for distance in range(i64(MIDDLE + 1)):
        table[MIDDLE + distance] = odds
        table[MIDDLE - distance] = 1.0 / odds
        if odds > 1e-30:
            odds *= factor
    return shift


def temperature_accepting(losses: vec[float], share: float, unit: float) -> float:
    """The temperature at which this share of the uphill flips is accepted, by bisection."""
    low, high = 0.02, 1e4 * unit
    for _ in range(9):
        temperature = math.sqrt(low * high)
        surplus = 0.0
        uphill = False
        for loss in losses:
            if loss > 0.0:
                uphill = True
                surplus += math.exp(-min(loss / temperature, 50.0)) - share
        if not uphill:
            return -unit / math.log(share)
        if surplus > 0.0:
            high = temperature
        else:
            low = temperature
    return math.sqrt(low * high)
