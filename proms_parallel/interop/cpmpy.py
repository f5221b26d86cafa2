"""A solver interface for CPMpy, whose transformations turn integers and global constraints into 0-1 rows.

>>> import cpmpy as cp
>>> x = cp.intvar(1, 5, shape=3)
>>> solver = CPM_proms(cp.Model(cp.AllDifferent(x), x[0] > x[1], minimize=cp.sum(x * [1, 2, 3])))
>>> solver.solve(), solver.objective_value(), x.value().tolist()
(True, 10, [3, 2, 1])
"""

from __future__ import annotations

import contextlib
import copy
import itertools
import math
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

try:
    import cpmpy as cp
    from cpmpy.exceptions import NotSupportedError
    from cpmpy.expressions.core import BoolVal, Comparison, Expression
    from cpmpy.expressions.utils import flatlist, get_bounds, is_int
    from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, _NumVarImpl
    from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
    from cpmpy.transformations import int2bool, linearize, reification
    from cpmpy.transformations.decompose_global import decompose_in_tree, decompose_objective
    from cpmpy.transformations.flatten_model import flatten_constraint
    from cpmpy.transformations.get_variables import get_variables
    from cpmpy.transformations.negation import push_down_negation, push_down_negation_objective
    from cpmpy.transformations.normalize import simplify_boolean, toplevel_list
    from cpmpy.transformations.safening import no_partial_functions, safen_objective
    from cpmpy.transformations.to_cnf import to_cnf_objective
except ImportError as error:
    raise ImportError(f'{error}; this needs `pip install "proms-parallel[cpmpy]"`') from error

from ..api.formula import Formula
from ..api.solving import Solver, require_plain
from ..model.result import Solution
from ..model.version import __version__
from ..options import checked_value

__all__ = ["CPM_proms", "register"]

_WIDE, _WIDE_FACTOR = 1000, 16  # values, beyond which a domain is not spelled out one by one
_KEPT_WHOLE = frozenset({"sum", "wsum", "->", "or", "and"})
_STATUSES = {
    "optimum": ExitStatus.OPTIMAL,
    "satisfiable": ExitStatus.FEASIBLE,
    "unsatisfiable": ExitStatus.UNSATISFIABLE,
    "unknown": ExitStatus.UNKNOWN,
}


class CPM_proms(SolverInterface):  # type: ignore[misc]
    """It and its solve() take the keywords of proms_parallel.solve, such as `jobs` and `seed`."""

    @staticmethod
    def supported() -> bool:
        return True

    @staticmethod
    def version() -> str:
        return __version__

    def __init__(self, cpm_model: Any = None, subsolver: None = None, **options: Any) -> None:
        self._formula = Formula()
        self._defaults = {name: options.pop(name, None) for name in ("target", "on_improve")}  # see _in_costs
        self._solver = Solver(self._formula, **{"time": math.inf} | options)
        self._booleans: dict[int, Any] = {}  # by our variable
        self._encodings: dict[str, Any] = {}  # of the integer variables, by name
        self._objective: Any = None
        self._sign = 1  # the cost is the objective times this
        self._soft = range(0)  # the clauses of the objective
        self._hint: list[int] = []
        self._core: list[Any] | None = None
        super().__init__(name="proms", cpm_model=cpm_model, subsolver=subsolver)

    @property
    def native_model(self) -> Formula:
        return self._formula

    def solver_var(self, cpm_var: Any) -> int:
        """A literal, or a constant as it is."""
        if is_int(cpm_var):
            return int(cpm_var)
        if isinstance(cpm_var, NegBoolView):
            return -self.solver_var(~cpm_var)
        if not isinstance(cpm_var, _BoolVarImpl):
            raise TypeError(f"{cpm_var} is not a Boolean variable")
        if cpm_var.name not in self._varmap:
            self._varmap[cpm_var.name] = self._formula.new_variable()
            self._booleans[self._formula.variables] = cpm_var
        return int(self._varmap[cpm_var.name])

    def transform(self, cpm_expr: Any) -> Any:
        """To clauses and 0-1 rows, each perhaps implied by a literal."""
        shared = {"csemap": self._csemap}
        parts = push_down_negation(
            no_partial_functions([_with_whole_numbers(part) for part in toplevel_list(cpm_expr)])
        )
        positive = linearize.get_linear_positive_decompositions()
        parts = decompose_in_tree(parts, decompose_custom=_DECOMPOSITIONS, decompose_custom_positive=positive, **shared)
        parts = flatten_constraint(simplify_boolean(parts), **shared)
        for variable in itertools.chain(*self._csemap.get_reified_varvalbounds()):
            if variable.ub - variable.lb > _WIDE:  # else two comparisons would give it a variable for each value
                parts += int2bool._encode_int_var(self._encodings, variable, "binary", self._csemap)[1]
        parts = linearize.linearize_reified_variables(parts, min_values=2, ivarmap=self._encodings, **shared)
        parts = reification.only_implies(reification.only_bv_reifies(parts, **shared), **shared)
        parts = linearize.linearize_constraint(parts, supported=_KEPT_WHOLE, **shared)
        return int2bool.int2bool(parts, self._encodings, **shared)

    def add(self, cpm_expr: Any) -> Self:
        get_variables(cpm_expr, collect=self.user_vars)
        self._demand(cpm_expr)
        return self

    def objective(self, expr: Any, minimize: bool) -> None:
        """It replaces an earlier one."""
        if not isinstance(expr, Expression):
            raise NotSupportedError(f"an objective must be an expression with whole numbers, not {expr!r}")
        get_variables(expr, collect=self.user_vars)
        total, conditions = safen_objective(_with_whole_numbers(expr))
        total = push_down_negation_objective(total)
        total, parts = decompose_objective(total, csemap=self._csemap, decompose_custom=_DECOMPOSITIONS)
        weights, variables, constant, definitions = to_cnf_objective(
            total, csemap=self._csemap, ivarmap=self._encodings
        )
        self._demand([conditions, parts, definitions])
        for clause in self._soft:
            self._formula.set_weight(clause, 0)
        first = len(self._formula)
        for weight, literal in zip(weights, self.solver_vars(variables), strict=True):
            self._formula.add_soft([-literal if minimize else literal], weight)
        self._formula.add_soft([], int(constant) if minimize else -int(constant) - sum(map(int, weights)))
        self._objective, self._soft, self._sign = expr, range(first, len(self._formula)), 1 if minimize else -1

    def has_objective(self) -> bool:
        return self._objective is not None

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """For the next solve. It may be partial, and need not be feasible."""
        variables, values = flatlist([cpm_vars]), flatlist([vals])
        if len(variables) != len(values):
            raise ValueError(f"a hint has {len(values)} values for {len(variables)} variables")
        self._hint = []
        for variable, value in zip(variables, values, strict=True):
            if variable.is_bool():
                literals = [variable if value else ~variable]
            else:
                literals = self._encoding(variable).encode_comparison("==", int(value))
            self._hint += [self.solver_var(one) for one in literals if isinstance(one, _BoolVarImpl)]

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[Any] | None = None,
        display: Any = None,
        **options: Any,
    ) -> bool:
        """`display` is CPMpy's: an expression to print, or a function to call, with each better solution."""
        if time_limit is not None and time_limit <= 0:
            raise ValueError("time_limit must be above 0")
        began = time.monotonic()
        self._user_variables()
        assumed = {self.solver_var(one): one for one in (() if assumptions is None else assumptions)}
        options |= self._in_costs(display, **{name: options.get(name, usual) for name, usual in self._defaults.items()})
        if self._hint:
            options.setdefault("init", {abs(literal): literal > 0 for literal in self._hint})
            self._hint = []
        if time_limit is not None:
            options["time"] = max(began + time_limit - time.monotonic(), time_limit / 2)
        result = self._solver.solve(assumptions=list(assumed), **options)
        self._assign(result.values)
        is_unsatisfiable = result.status == "unsatisfiable"
        self._core = [assumed[one] for one in result.failed_assumptions] if is_unsatisfiable else None
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.solve_time = time.monotonic() - began
        is_decided = result.status == "optimum" and not self.has_objective()
        self.cpm_status.exitstatus = _STATUSES["satisfiable" if is_decided else result.status]
        return result.values is not None

    def solveAll(
        self,
        display: Any = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        assumptions: Iterable[Any] = (),
        **options: Any,
    ) -> int:
        """Count the solutions; with an objective, the optimal ones. The solver can be used again afterwards."""
        began, count, best, is_whole = time.monotonic(), 0, None, False
        options |= {"assumptions": self.solver_vars(list(assumptions)), "on_improve": None}
        options |= {} if time_limit is None else {"time": time_limit}
        self._assign(None)
        with contextlib.suppress(TimeoutError):
            for solution in self._solver.enumerate(self._user_variables(), **options):
                if count and solution.cost != best:
                    is_whole = True
                    break
                count, best = count + 1, solution.cost
                self._assign(solution.values)
                self.print_display(display)
                if count == solution_limit:
                    break
            else:
                is_whole = True
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.solve_time = time.monotonic() - began
        endings = ("satisfiable", "optimum") if count else ("unknown", "unsatisfiable")
        self.cpm_status.exitstatus = _STATUSES[endings[is_whole]]
        return count

    def _user_variables(self) -> list[int]:
        """Each gets its own, even if no constraint is left on it."""
        parts = ([one] if one.is_bool() else self._encoding(one).vars() for one in self.user_vars)
        return [self.solver_var(bit) for part in parts for bit in part]

    def get_core(self) -> list[Any]:
        """Some of the assumptions that cannot all hold."""
        if self._core is None:
            raise NotSupportedError("there is a core only after a solve that was unsatisfiable")
        return self._core

    def _encoding(self, variable: Any) -> Any:
        if variable.name not in self._encodings:
            kind = int2bool._decide_encoding(variable)
            self._demand(int2bool._encode_int_var(self._encodings, variable, kind, self._csemap)[1])
        return self._encodings[variable.name]

    def _assign(self, model: NDArray[np.bool_] | None) -> None:
        values = [] if model is None else model.tolist()
        for number, variable in self._booleans.items():
            variable._value = values[number - 1] if values else None
        for encoding in self._encodings.values():
            encoding._x._value = None if model is None else encoding.decode()
        self.objective_value_ = self._objective.value() if self.has_objective() and model is not None else None

    def _in_costs(self, display: Any, target: Any, on_improve: Any) -> dict[str, Any]:
        """The caller's `target` and `on_improve` speak of the objective, and those of a Solver of the cost."""
        require_plain(on_improve)

        def improved(solution: Solution) -> object:
            self._assign(solution.values)
            if display is not None:
                self.print_display(display)
            return on_improve and on_improve(replace(solution, cost=self._sign * solution.cost))

        return {
            "target": None if target is None else self._sign * checked_value("target", target),
            "on_improve": None if display is None and on_improve is None else improved,
        }

    def _demand(self, expression: Any) -> None:
        for part in self.transform(expression):
            self._post(part, [])

    def _post(self, part: Any, unless: list[int]) -> None:
        if isinstance(part, BoolVal):
            if not part.value():
                self._formula.add_hard(unless)
        elif isinstance(part, _BoolVarImpl):
            self._formula.add_hard([*unless, self.solver_var(part)])
        elif part.name == "or":
            if not any(isinstance(one, BoolVal) and one.value() for one in part.args):
                self._formula.add_hard(
                    unless + [self.solver_var(one) for one in part.args if not isinstance(one, BoolVal)]
                )
        elif part.name == "->":
            self._post(part.args[1], [*unless, -self.solver_var(part.args[0])])
        elif isinstance(part, Comparison) and part.name in ("<=", "==", ">="):
            self._post_row(self._terms(part.args[0]), part.name, int(part.args[1]), unless)
        else:
            raise NotSupportedError(f"proms: the constraint {part} is not supported")

    def _terms(self, total: Any) -> Counter[int]:
        if is_int(total):  # what is left of a sum of fixed variables
            return Counter()
        if isinstance(total, _BoolVarImpl):
            return Counter([self.solver_var(total)])
        if total.name == "sum":
            return Counter(self.solver_vars(total.args))
        terms = Counter[int]()
        for size, variable in zip(*total.args, strict=True):
            terms[self.solver_var(variable)] += int(size)
        return terms

    def _post_row(self, terms: Counter[int], relation: str, bound: int, unless: list[int]) -> None:
        lower, upper = None if relation == "<=" else bound, None if relation == ">=" else bound
        if not unless:
            self._formula.add_linear(terms, at_least=lower, at_most=upper)
            return
        for sign in [1] * (lower is not None) + [-1] * (upper is not None):
            row = Counter({literal: sign * size for literal, size in terms.items()})
            if (shortfall := sign * bound - sum(min(size, 0) for size in row.values())) > 0:
                row.update(dict.fromkeys(unless, shortfall))  # each makes up for all that the row can lack
                self._formula.add_linear(row, at_least=sign * bound)


def register() -> None:
    """Make CPMpy know the solver as "proms", for Model.solve and its tools. Its default solver stays."""
    if "proms" not in dict(solvers := cp.SolverLookup.base_solvers()):
        cp.SolverLookup.base_solvers = classmethod(lambda _: [*solvers, ("proms", CPM_proms)])


def _all_different(constraint: Any) -> Any:
    """By values, or else by pairs, if there are far more values than variables."""
    lower, upper = get_bounds(constraint.args)
    is_wide = max(upper) - min(lower) > max(_WIDE, _WIDE_FACTOR * len(constraint.args))
    return constraint.decompose() if is_wide else constraint.decompose_linear()


def _product(product: Any) -> Any:
    """Of two wide factors, by the bits of the narrower."""
    (lower, upper), narrow, other = min(
        ((get_bounds(one), one, other) for one, other in itertools.permutations(product.args)),
        key=lambda choice: choice[0][1] - choice[0][0],
    )
    if upper - lower <= _WIDE_FACTOR:
        return product.decompose()
    bits = {1 << place: cp.boolvar() for place in range(int(upper - lower).bit_length())}
    total = cp.sum([lower * other, *(size * (bit * other) for size, bit in bits.items())])
    return total, [narrow == lower + cp.sum([size * bit for size, bit in bits.items()])]


_DECOMPOSITIONS = linearize.get_linear_decompositions() | {"alldifferent": _all_different, "mul": _product}


def _with_whole_numbers(expression: Any) -> Any:
    """CPMpy's transformations cut off fractions. A sum is whole, so a comparison with a fraction can be rounded."""
    if isinstance(expression, list | tuple) or (isinstance(expression, np.ndarray) and expression.dtype.kind in "fO"):
        parts = [_with_whole_numbers(part) for part in expression]
        if all(new is old for new, old in zip(parts, expression, strict=True)):
            return expression
        return np.array(parts) if isinstance(expression, np.ndarray) else parts
    if _is_fraction(expression):
        raise NotSupportedError(f"proms: the number {expression} must be whole, except as one side of a comparison")
    if isinstance(expression, float | np.floating):
        return int(expression)
    if not isinstance(expression, Expression) or isinstance(expression, _NumVarImpl | BoolVal):
        return expression
    if isinstance(expression, Comparison) and any(map(_is_fraction, expression.args)):
        (left, right), name = expression.args, expression.name
        if not math.isfinite(left if _is_fraction(left) else right):
            raise NotSupportedError(f"proms: {expression} compares with a number that is not finite")
        if _is_fraction(left):
            left, right, name = right, left, name.translate(str.maketrans("<>", "><"))
        # The comparisons that are always true or false keep the sum, which may be undefined, as of a division by 0.
        above, below = (Comparison(sign, _with_whole_numbers(left), math.floor(right)) for sign in (">", "<="))
        return {"==": above & below, "!=": above | below, ">": above, ">=": above}.get(name, below)
    if (arguments := _with_whole_numbers(expression.args)) is not expression.args:
        expression = copy.copy(expression)
        expression.update_args(arguments)
    return expression


def _is_fraction(number: Any) -> bool:
    return isinstance(number, float | np.floating) and not float(number).is_integer()
