"""A sampler for dimod.

>>> best = PromsSampler().sample_ising({"a": 1}, {("a", "b"): -2}).first
>>> float(best.energy), int(best.sample["b"])
(-3.0, -1)
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

try:
    import dimod
except ImportError as error:
    raise ImportError(f'{error}; this needs `pip install "proms-parallel[dimod]"`') from error

from ..api.formula import Formula
from ..api.solving import solve
from ..errors import OptionError
from ..formats.programs.building import Builder
from ..formats.programs.copying import OutOfTime, ProgramCopy
from ..formats.programs.program import NO_COLUMN
from ..model import quadratic
from ..model.result import Result, Solution
from ..model.weights import as_weights
from ..options import MAX_SOLUTIONS, checked_value, whole

__all__ = ["PromsSampler"]

_SECONDS, _SECONDS_A_BIAS = 1.0, 2e-6  # the default time limit, which leaves a large model time to be prepared
_ENDLESS = 2**53 - 1  # dimod's bound for an integer that was given none; that of a real is larger
_PASSED_ON = ("jobs", "seed", "engine", "exact", "max_flips", "stall", "stop", "scheduler", "display")
# dimod lets a constraint be missed by an absolute and a relative tolerance. Ours are a hair less, as it adds floats.
_ABSOLUTE, _RELATIVE = Fraction("0.9999999e-8"), Fraction("0.9999999e-6")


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
        seconds = math.inf if time_limit is None else checked_value("time", time_limit, "time_limit")
        copy = ProgramCopy("the model", seconds, options.get("stop"), own_tolerance=True)
        is_spin = np.array([cqm.vartype(label) is dimod.SPIN for label in labels], np.bool_)
        try:
            formula = Formula()._hold((builder := _copied(cqm, copy)).build().formula)
        except OutOfTime:
            info = {"status": "unknown", "stop_reason": "time", "seed": options.get("seed")}
            return dimod.SampleSet.from_samples_cqm((np.empty((0, len(labels))), labels), cqm, info=info)
        if initial_states is not None:
            given = dimod.SampleSet.from_samples_cqm(dimod.as_samples(initial_states), cqm)
            best = min(given.data(), key=lambda one: (not one.is_feasible, one.energy)).sample
            start = builder.start([best[label] for label in labels])
            num_reads = len(given) if num_reads is None else num_reads
        found, result = _search(formula, time_limit and copy.seconds_left, num_reads, start, options)
        kind = np.float64 if dimod.REAL in map(cqm.vartype, labels) else np.int64
        states = np.array([builder.values(one.values) for one in found], kind).reshape(len(found), len(labels))
        states = np.where(is_spin, 2 * states - 1, states)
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


def _info(result: Result) -> dict[str, Any]:
    return {"status": result.status, "stop_reason": result.stop_reason, "seed": result.seed}


def _copied(cqm: Any, copy: ProgramCopy) -> Builder:
    """A spin becomes the column of a bit, which counts twice, less 1."""
    parts: dict[Any, list[tuple[int, int]]] = {}
    for column, label in copy.source.ticking(enumerate(cqm.variables)):
        kind, ends = cqm.vartype(label), (cqm.lower_bound(label), cqm.upper_bound(label))
        lower, upper = (
            (0, 1) if kind is dimod.SPIN else (end * math.inf if abs(end) >= _ENDLESS else end for end in ends)
        )
        copy.add_column(str(label), kind is not dimod.REAL, lower, upper)
        parts[label] = [(column, 2), (NO_COLUMN, -1)] if kind is dimod.SPIN else [(column, 1)]

    def terms(model: Any) -> Iterator[tuple[int, int, Any]]:
        yield NO_COLUMN, NO_COLUMN, model.offset
        for label, bias in model.iter_linear():
            yield from ((column, NO_COLUMN, _times(bias, factor)) for column, factor in parts[label])
        for u, v, bias in model.iter_quadratic():
            for (one, factor), (other, share) in itertools.product(parts[u], parts[v]) if bias else ():
                yield max(one, other), min(one, other), _times(bias, factor * share)

    for label, comparison in copy.source.ticking(cqm.constraints.items(), 64):
        model, relation, side = comparison.lhs, comparison.sense.value, float(comparison.rhs)
        if any(bias for _, _, bias in model.iter_quadratic()):
            raise copy.source.error(f"constraint {label!r} is quadratic; all must be linear", 0)
        if model.is_soft() and model.penalty() != "linear":
            raise copy.source.error(
                f"constraint {label!r} has a {model.penalty()} penalty; only a linear one is possible", 0
            )
        lower, upper = None if relation == "<=" else side, None if relation == ">=" else side
        tolerance = _ABSOLUTE + _RELATIVE * Fraction(abs(side) if math.isfinite(side) else 0)
        copy.add_row(str(label), terms(model), lower, upper, tolerance, model.weight() if model.is_soft() else None)
    return copy.build(terms(cqm.objective), is_maximum=False)


def _times(bias: float, factor: int) -> Any:
    """Exactly, as the decimal that Python prints."""
    return bias if factor == 1 else Decimal(str(bias)) * factor
