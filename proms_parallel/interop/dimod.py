"""A sampler for dimod.

>>> best = PromsSampler().sample_ising({"a": 1}, {("a", "b"): -2}).first
>>> float(best.energy), int(best.sample["b"])
(-3.0, -1)
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

try:
    import dimod
except ImportError as error:
    raise ImportError(f'{error}; this needs `pip install "proms-parallel[dimod]"`') from error

from ..api.formula import Formula
from ..api.solving import solve
from ..errors import InputError, OptionError
from ..model import quadratic
from ..model.integers import AtMost, Integer, Limit, tighten
from ..model.result import Result, Solution
from ..model.weights import as_cost, as_units, as_weights, checked_weight, difference
from ..options import MAX_SOLUTIONS, checked_value, whole

__all__ = ["PromsSampler"]

_SECONDS, _SECONDS_A_BIAS = 1.0, 2e-6  # the default time limit, which leaves a large model time to be prepared
_ENDLESS = 2**53 - 1  # dimod's bound for an integer that was given none
_PASSED_ON = ("jobs", "seed", "engine", "exact", "max_flips", "stall", "stop", "scheduler", "display")
# dimod lets a constraint be missed by an absolute and a relative tolerance. Ours are a hair less, as it adds floats.
_ABSOLUTE, _RELATIVE = Decimal("0.9999999e-8"), Decimal("0.9999999e-6")


class PromsSampler(dimod.Sampler, dimod.Initialized):  # type: ignore[misc]
    """The reads are the best different samples of one search. If there are too few, the best is repeated.

    The search starts from the best of the `initial_states`. It ends after `time_limit` seconds, or with a proof:
    then the sample set's `info["status"]` is "optimum".
    """

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: [] for name in ("time_limit", "num_reads", "initial_states", *_PASSED_ON)}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        time_limit: float | None = None,
        num_reads: int | None = None,
        initial_states: Any = None,
        **options: Any,
    ) -> dimod.SampleSet:
        labels, start, options = list(bqm.variables), None, self.remove_unknown_kwargs(**options)
        if initial_states is not None:
            given = self.parse_initial_states(bqm, initial_states).initial_states
            start = np.array([given.first.sample[label] > 0 for label in labels], np.bool_)
            num_reads = len(given) if num_reads is None else num_reads
        fields, (us, vs, couplings), *_ = bqm.to_numpy_vectors(labels)
        own = np.flatnonzero(fields)
        pairs = np.stack([np.append(us, own), np.append(vs, own)], axis=1).astype(np.int32)
        build = quadratic.ising if bqm.vartype is dimod.SPIN else quadratic.qubo
        formula = Formula()._hold(build(len(labels), pairs, as_weights(np.append(couplings, fields[own]))))
        found, result = _search(formula, time_limit, num_reads, start, options)
        bits = np.array([solution.values for solution in found], np.int8).reshape(len(found), formula.variables)
        states = 2 * bits - 1 if bqm.vartype is dimod.SPIN else bits
        return dimod.SampleSet.from_samples_bqm((states, labels), bqm, info=_info(result))

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        *,
        time_limit: float | None = None,
        num_reads: int | None = None,
        initial_states: Any = None,
        **options: Any,
    ) -> dimod.SampleSet:
        """For bits, spins and integers under linear constraints. All samples are feasible, so there may be none."""
        labels, start, options = list(cqm.variables), None, self.remove_unknown_kwargs(**options)
        model = _Constrained(cqm)
        if initial_states is not None:
            given = dimod.SampleSet.from_samples_cqm(dimod.as_samples(initial_states), cqm)
            best = min(given.data(), key=lambda one: (not one.is_feasible, one.energy)).sample
            start = {key: _within(key, best[label]) for label, key in model.keys.items()}
            num_reads = len(given) if num_reads is None else num_reads
        found, result = _search(model.formula, time_limit, num_reads, start, options)
        table = [[solution.value(key) for key in model.keys.values()] for solution in found]
        states = np.array(table, np.int64).reshape(len(found), len(labels))
        states = np.where([cqm.vartype(label) is dimod.SPIN for label in labels], 2 * states - 1, states)
        return dimod.SampleSet.from_samples_cqm((states, labels), cqm, info=_info(result))


def _search(
    formula: Formula, seconds: float | None, reads: int | None, start: Any, options: dict[str, Any]
) -> tuple[list[Solution], Result]:
    try:
        reads = whole(1)(1 if reads is None else reads)
    except ValueError as error:
        raise OptionError(f"num_reads {reads!r}: {error}") from None
    if seconds is not None:
        options["time"] = checked_value("time", seconds, "time_limit")
    elif options.get("max_flips") is None:
        options["time"] = _SECONDS + _SECONDS_A_BIAS * len(formula)
    result = solve(formula, solutions=min(reads, MAX_SOLUTIONS), init=start, **options)
    return result.solutions[:1] * (reads - len(result.solutions)) + result.solutions, result


def _within(key: int | Integer, value: float) -> int:
    return min(max(round(value), key.lower), key.upper) if isinstance(key, Integer) else bool(value > 0)


def _info(result: Result) -> dict[str, Any]:
    return {"status": result.status, "stop_reason": result.stop_reason, "seed": result.seed}


def _ranges(cqm: Any) -> dict[Hashable, tuple[int, int]]:
    """Of the integers: as they are given, or as the hard linear constraints imply."""
    columns = {label: column for column, label in enumerate(cqm.variables)}
    whole = {column for label, column in columns.items() if cqm.vartype(label) is dimod.INTEGER}
    bounds: list[list[Limit]] = [
        [
            end * math.inf if abs(end) >= _ENDLESS else inwards(end)
            for end, inwards in ((cqm.lower_bound(label), math.ceil), (cqm.upper_bound(label), math.floor))
        ]
        for label in columns
    ]
    rows = []
    for comparison in cqm.constraints.values() if whole else ():
        model, rhs = comparison.lhs, Fraction(float(comparison.rhs))
        for sign in {"<=": [1], ">=": [-1], "==": [1, -1]}[comparison.sense.value] * (
            model.is_linear() and not model.is_soft()
        ):
            sizes = {columns[label]: sign * Fraction(float(bias)) for label, bias in model.iter_linear()}
            bound = sign * (rhs - Fraction(float(model.offset))) + Fraction(_ABSOLUTE) + Fraction(_RELATIVE) * abs(rhs)
            rows.append(AtMost({column: (size, size) for column, size in sizes.items()}, bound))
    tighten(bounds, whole, rows)
    for label, column in columns.items():
        if math.inf in map(abs, bounds[column]) and column in whole:
            raise InputError(f"the integer {label!r} has no bound, given or implied by its constraints")
    # Where the bounds cross, the constraints that made them so have no solution.
    return {label: (int(min(bounds[at])), int(bounds[at][1])) for label, at in columns.items() if at in whole}


class _Constrained:
    def __init__(self, cqm: Any) -> None:
        for label in cqm.variables:
            if (kind := cqm.vartype(label)) not in (dimod.BINARY, dimod.SPIN, dimod.INTEGER):
                raise InputError(f"variable {label!r} is {kind.name.lower()}; all must be bits, spins or integers")
        self.formula, self.keys, ranges = Formula(), dict[Hashable, int | Integer](), _ranges(cqm)
        self._parts: dict[Hashable, list[tuple[list[int], int]]] = {}  # by label: clauses, and what each adds if false
        for label in cqm.variables:
            if label in ranges:
                key = self.keys[label] = self.formula.new_integer(*ranges[label])
                self._parts[label] = [([], key.lower), *(([-bit], size) for bit, size in key.bits.items())]
            else:
                variable = self.keys[label] = self.formula.new_variable()
                self._parts[label] = [([-variable], 1), *[([variable], -1)] * (cqm.vartype(label) is dimod.SPIN)]
        self.formula.minimize(dict(self._terms(cqm.objective)))
        for u, v, bias in cqm.objective.iter_quadratic():
            digits, places = checked_weight(float(bias))
            for one, value in self._parts[u]:
                for other, factor in self._parts[v]:
                    self.formula.add_soft(one + other, as_cost(digits * value * factor, places))
        for label, comparison in cqm.constraints.items():
            self._add_row(label, comparison.lhs, comparison.sense.value, float(comparison.rhs))

    def _terms(self, model: Any) -> Iterator[tuple[int | Integer, float]]:
        for label, bias in model.iter_linear():
            if bias and isinstance(key := self.keys[label], Integer):
                yield key, float(bias)
            elif bias:
                yield from ((-literal, float(bias) * value) for (literal,), value in self._parts[label])

    def _add_row(self, label: Hashable, model: Any, relation: str, rhs: float) -> None:
        if any(bias for _, _, bias in model.iter_quadratic()):
            raise InputError(f"constraint {label!r} is quadratic; all must be linear")
        if (is_soft := model.is_soft()) and model.penalty() != "linear":
            raise InputError(f"constraint {label!r} has a {model.penalty()} penalty; only a linear one is possible")
        terms, offset = dict(self._terms(model)), float(model.offset)
        bound = difference(Decimal(repr(rhs)), Decimal(repr(offset)))
        places = max(checked_weight(number, "coefficient")[1] for number in (bound, *terms.values()))
        slack = as_cost(as_units(_ABSOLUTE + _RELATIVE * abs(Decimal(rhs)), places), places)
        add_row = partial(
            self.formula.add_linear,
            terms,
            at_least=None if relation == "<=" else difference(bound, slack),
            at_most=None if relation == ">=" else difference(bound, -slack),
        )
        add_row(weight=model.weight() if is_soft else None, per_unit=is_soft)
        if is_soft and slack:  # beyond the tolerance dimod charges for the whole miss
            add_row(weight=Decimal(repr(float(model.weight()))) * slack)
