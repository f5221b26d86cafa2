"""A sampler for dimod.

>>> best = PromsSampler().sample_ising({"a": 1}, {("a", "b"): -2}).first
>>> float(best.energy), int(best.sample["b"])
(-3.0, -1)
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

try:
    import dimod
except ImportError as error:
    raise ImportError(f'{error}; this needs `pip install "proms-parallel[dimod]"`') from error

from ..api.formula import Formula
from ..api.solving import solve
from ..errors import InputError, OptionError
from ..model import quadratic
from ..model.result import Result
from ..model.weights import as_cost, as_units, as_weights, checked_weight, difference
from ..options import MAX_SOLUTIONS, checked_value, whole

__all__ = ["PromsSampler"]

_SECONDS, _SECONDS_A_BIAS = 1.0, 2e-6  # the default time limit, which leaves a large model time to be prepared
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
        bits, result = _search(formula, time_limit, num_reads, start, options)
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
        """For binary or spin variables and linear constraints. All samples are feasible, so there may be none."""
        labels, start, options = list(cqm.variables), None, self.remove_unknown_kwargs(**options)
        formula = _Constrained(cqm).formula
        if initial_states is not None:
            given = dimod.SampleSet.from_samples_cqm(dimod.as_samples(initial_states), cqm)
            best = min(given.data(), key=lambda one: (not one.is_feasible, one.energy)).sample
            start = np.array([best[label] > 0 for label in labels], np.bool_)
            num_reads = len(given) if num_reads is None else num_reads
        bits, result = _search(formula, time_limit, num_reads, start, options)
        is_spin = np.array([cqm.vartype(label) is dimod.SPIN for label in labels], np.bool_)
        states = np.where(is_spin, 2 * bits - 1, bits)
        return dimod.SampleSet.from_samples_cqm((states, labels), cqm, info=_info(result))


def _search(
    formula: Formula, seconds: float | None, reads: int | None, start: NDArray[np.bool_] | None, options: dict[str, Any]
) -> tuple[NDArray[np.int8], Result]:
    try:
        reads = whole(1)(1 if reads is None else reads)
    except ValueError as error:
        raise OptionError(f"num_reads {reads!r}: {error}") from None
    if seconds is not None:
        options["time"] = checked_value("time", seconds, "time_limit")
    elif options.get("max_flips") is None:
        options["time"] = _SECONDS + _SECONDS_A_BIAS * len(formula)
    result = solve(formula, solutions=min(reads, MAX_SOLUTIONS), init=start, **options)
    found = [solution.values for solution in result.solutions]
    found = found[:1] * (reads - len(found)) + found
    return np.array(found, np.int8).reshape(len(found), formula.variables), result


def _info(result: Result) -> dict[str, Any]:
    return {"status": result.status, "stop_reason": result.stop_reason, "seed": result.seed}


class _Constrained:
    def __init__(self, cqm: Any) -> None:
        self.formula = Formula(variables=len(cqm.variables))
        self._states: dict[Hashable, Mapping[int, int]] = {}  # by label: its value if each literal is true
        for variable, label in enumerate(cqm.variables, 1):
            if (kind := cqm.vartype(label)) not in (dimod.BINARY, dimod.SPIN):
                raise InputError(f"variable {label!r} is {kind.name.lower()}; all must be binary or spins")
            self._states[label] = {variable: 1} | ({-variable: -1} if kind is dimod.SPIN else {})
        self.formula.minimize(dict(self._terms(cqm.objective)))
        for u, v, bias in cqm.objective.iter_quadratic():
            for one, value in self._states[u].items():
                for other, factor in self._states[v].items():
                    self.formula.add_soft([-one, -other], bias * value * factor)
        for label, comparison in cqm.constraints.items():
            self._add_row(label, comparison.lhs, comparison.sense.value, float(comparison.rhs))

    def _terms(self, model: Any) -> Iterator[tuple[int, float]]:
        for label, bias in model.iter_linear():
            yield from ((literal, float(bias) * value) for literal, value in self._states[label].items() if bias)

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
