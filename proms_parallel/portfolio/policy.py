"""Who gets the time: one table, by the engine that was asked for, the kind of formula and the phase.

Every rule that applies adds its shares, or replaces those of an earlier rule. Shares are weighed against each other,
and the scheduler then moves them by payoff. Workers take the configurations in this order, so those that gain most
from staying warm on one worker come last. The word in backquotes is the benchmark that set a figure.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..core.engines import ENGINES, ROW_ENGINES
from ..presolve.features import Features
from ..subsolvers.branch.search import BranchAndBound, Branching
from ..subsolvers.protocol import Configuration, Group
from .catalogue import as_published, catalogue
from .demands import CORES_UP_TO

ENGINE_NAMES = ["auto", *ENGINES, "sat", "lns", "linear", "branch", "mip"]
TAKE_ROWS = {"auto", *ROW_ENGINES, "sat", "lns", "linear", "mip"}  # for the others, rows are encoded as clauses

TINY = 200  # variables, up to which tabu leads, and ProMS keeps up with the dense layout: `small`, `quadratic`
SMALL = 1000  # variables, up to which a tabu scan is cheap and restarts pay: `reach`
NEAR_THRESHOLD = 1.25  # the overload below which few clauses stay violated: `reach`
SHARED_FROM = 50_000  # variables, from which a block of them is long enough to be worth the trading: `scaling`
POLISHING = 0.1  # a share up to which proms-cool could not cool on its own: `large`
BRANCH_VARIABLES, BRANCH_LITERALS = 600, 60_000  # up to which a tree is worth probing: `proofs`
SOME_COVERING = 0.7  # `stubborn`, `linear`
LARGE_COVER = 5000  # variables: `stubborn`
DIVERSE_FROM = 20  # different weights: `exact`
HIGHS_UP_TO = 5_000_000  # literals
MOSTLY_PARITIES = 0.5  # of the hard clauses: `anytime --part codes`

SOLVED, OPENING, ALWAYS = (0.0, 1.0), (1.0, 0.0), (1.0, 1.0)  # factors until there is a solution, and from then on


class Case(NamedTuple):
    formula: Features
    group: Group
    kind: str

    @property
    def workers(self) -> int:
        return self.group.size

    @property
    def coolers(self) -> int:
        """How many share one cooling, if any do. Each needs a core, and must hear the others."""
        formula, group = self.formula, self.group
        is_large = (
            self.kind == "large"
            and not formula.is_lattice
            and formula.variables >= SHARED_FROM
            and formula.has_partners
        )
        can_share = group.listens and 1 < group.size <= group.cores and not group.has_start
        return (group.size - group.size // 8) * (is_large and can_share and not _may_hide_structure(self))


class Rule(NamedTuple):
    engines: str
    kinds: str  # of formula; empty for all
    shares: Mapping[str, float] | Callable[[Case], Mapping[str, float]]
    when: Callable[[Case], object] = lambda _: True
    phases: tuple[float, float] = ALWAYS


def kind_of(formula: Features) -> str:
    if formula.rows:
        return "rows"
    if formula.dense and formula.variables > TINY:
        return "dense"
    if formula.structured:
        return "structured"
    if formula.uniform and formula.overload < 1.01:
        return "satisfiable"
    if formula.variables <= SMALL:
        if formula.weighted and not formula.uniform and formula.width > 2:
            return "rugged"
        return "threshold" if formula.overload < NEAR_THRESHOLD else "tiny" if formula.variables <= TINY else "small"
    return "sparse" if formula.uniform and formula.width == 2 and formula.overload < 1.8 else "large"


def _may_hide_structure(case: Case) -> bool:
    formula = case.formula
    return bool(formula.hard) or (not formula.uniform and formula.width > 2 and formula.variables > SMALL)


def _suits_highs(case: Case) -> bool:
    """It follows the clock, so a repeatable run goes without it."""
    formula = case.formula
    is_linear = formula.rows > 0 or (formula.constrained and formula.parity_share <= MOSTLY_PARITIES)
    return is_linear and case.group.listens and formula.literals + formula.row_literals <= HIGHS_UP_TO


def _is_large_cover(case: Case) -> bool:
    return case.formula.is_covering and case.formula.variables > LARGE_COVER


def _has_core_for_highs(case: Case) -> bool:
    return case.workers > 1 and _suits_highs(case)


def _suits_hitting_sets(case: Case) -> bool:
    """Where the clauses are themselves the cores, `mip` does the same."""
    formula = case.formula
    is_diverse = formula.distinct_weights > max(DIVERSE_FROM, formula.soft / 3)
    return case.workers > 2 and is_diverse and formula.covering_share < SOME_COVERING and _suits_highs(case)


def _cores(share: float) -> Callable[[Case], Mapping[str, float]]:
    """CaDiCaL joins from eight workers."""

    def split(case: Case) -> Mapping[str, float]:
        return {"cores/cadical": 0.2 * share * (case.workers > 7), "cores/native": share}

    return split


def _sparse(case: Case) -> Mapping[str, float]:
    focused = 0.8 / case.workers**0.5 * (case.formula.overload < 1.35)
    return {"novelty": focused, "proms-cool": 1.0 - focused, "anneal": 0.3 * (case.workers > 2)}


FLIPS = "auto branch"  # a proof wants its upper bound from local search
FEW = "rugged threshold tiny small"
EVEN = f"satisfiable {FEW} sparse large"
FIRST = {"first/native": 1.8, "first/glucose": 1.0, "first/cadical": 0.3, "first/kissat": 0.15}

RULES = [
    # A matrix of couplings: `quadratic`.
    Rule(FLIPS, "dense", {"anneal": 0.95, "tabu": 0.05, "proms-cool": 0.005}),
    Rule(FLIPS, "dense", {"anneal": 0.7, "tabu": 0.3}, lambda case: case.formula.variables <= SMALL),
    Rule(FLIPS, "dense", {"proms-cool": 0.05}, lambda case: case.workers >= 4),
    # Encoded problems need clause weights: `anytime`, `structured`.
    Rule(FLIPS, "structured", {"weighting": 0.3}, phases=(3.0, 1.0)),
    Rule(
        FLIPS,
        "structured",
        lambda case: {"tabu" if case.formula.variables <= SMALL else "anneal": 0.05 if case.formula.hard else 0.3},
    ),
    Rule(FLIPS, "structured", {"proms-cool": 0.02}),
    Rule(FLIPS, "rows", {"weighting": 0.5}, phases=(2.0, 1.0)),
    Rule(FLIPS, "rows structured", {"swap": 0.2}, lambda case: case.formula.covering_share > SOME_COVERING, SOLVED),
    Rule(FLIPS, "rows structured", {"swap": 10.0}, lambda case: case.formula.is_covering),
    Rule(FLIPS, "structured", {"anneal/cover": 4.0}, _is_large_cover, SOLVED),
    # The paper's thesis: where all clauses can hold, break alone is the better guide: `thesis`.
    Rule(FLIPS, "satisfiable", {"probsat": 0.85, "anneal": 0.12, "proms-cool": 0.03}),
    # On a rugged landscape the best assignments turn up in passing, while it is still warm: `structured`.
    Rule(FLIPS, "rugged", {"anneal/warm": 0.6, "anneal": 0.18, "tabu": 0.15}),
    # Few variables: `small`, `reach`.
    Rule(FLIPS, "threshold", {"anneal": 0.55, "novelty": 0.38}),
    Rule(FLIPS, "tiny", {"tabu": 0.55, "anneal": 0.38}),
    Rule(FLIPS, "small", {"anneal": 0.55, "tabu": 0.38}),
    Rule(FLIPS, FEW, {"proms-cool": 0.07}),
    Rule(FLIPS, FEW, {"weighting": 0.03}, lambda case: case.workers >= 2),
    Rule(FLIPS, FEW, {"proms-cool": 0.25, "proms": 0.03}, lambda case: case.workers >= 3),
    # So few clauses stay violated that it pays to look at them alone: `large`.
    Rule(FLIPS, "sparse", _sparse),
    # One long cooling beats two short ones, so ProMS only polishes until there are cores to spare: `large`, `scaling`.
    Rule(FLIPS, "large", lambda case: {"anneal": 1.0, "proms-cool": 0.03 / case.workers if case.workers < 4 else 0.25}),
    Rule(
        "auto",
        "large",
        lambda case: {"anneal": 0, "anneal/shared": case.coolers, "proms-cool": case.workers - case.coolers or 0.02},
        lambda case: case.coolers,
    ),
    Rule(FLIPS, "large", {"anneal/reheat": 6.0}, lambda case: case.formula.is_lattice),  # `gset`
    # A formula that only looks even may hide a structure that clause weights can use: `structured`.
    Rule(FLIPS, EVEN, lambda case: {"weighting": 0.03 if case.formula.uniform else 0.25}, _may_hide_structure),
    # No one solver finds every first solution: `anytime`.
    Rule("auto branch", "", FIRST, lambda case: case.formula.hard or case.formula.rows, OPENING),
    Rule("auto", "", {"first/flips": 0.5}, phases=OPENING),
    Rule("sat lns linear", "", FIRST, phases=OPENING),
    # Flips cannot cross parities: `anytime --part codes`.
    Rule(
        "auto",
        "",
        {"parity": 2.0},
        lambda case: case.formula.parity_share > MOSTLY_PARITIES and not case.formula.rows,
        (0.25, 1.0),
    ),
    # Nor can they cross an encoding, so SAT solvers lead there: `anytime`.
    Rule("auto", "", {"polarity": 0.3, "lns": 1.0}, lambda case: case.formula.constrained, SOLVED),
    Rule("sat", "", {"polarity": 0.3}, phases=SOLVED),
    Rule("lns", "", {"lns": 1.0}, phases=SOLVED),
    Rule("auto", "", {"linear/limit": 0.08, "linear/watchdog": 0.14}, lambda case: case.formula.constrained, SOLVED),
    Rule("sat linear", "", {"linear/limit": 0.08, "linear/watchdog": 0.14}, phases=SOLVED),
    # HiGHS takes these shares only as far as the LP is strong, or there are rows: `linear`, `exact`.
    Rule("auto", "", {"lp": 0.6}, _suits_highs),
    Rule("auto", "", {"mip": 0.8}, _suits_highs),
    Rule("auto", "", {"lns/highs": 0.3}, _suits_highs, SOLVED),
    Rule("auto", "structured", {"mip/recovered": 1.0}, lambda case: case.formula.constrained and case.group.listens),
    Rule("auto", "structured", {"hitting": 1.0}, _suits_hitting_sets, SOLVED),
    Rule("auto", "rows", {"lp": 1.5, "mip": 1.8, "weighting/lp": 0.4}, _suits_highs),
    Rule("auto", "rows", {"mip": 12.0}, _has_core_for_highs),
    Rule("auto", "structured", {"mip": 2.5}, _has_core_for_highs),
    Rule("auto", "rows", {"lns/highs": 0.8, "lns": 0.5}, _suits_highs, SOLVED),
    # Cores prove structured formulas, and random ones only if they are tiny: `structured`, `proofs`.
    Rule("auto", "", _cores(0.02), lambda case: not (case.formula.uniform or case.formula.dense), SOLVED),
    Rule("auto", "", _cores(0.2), lambda case: case.formula.variables <= CORES_UP_TO, SOLVED),
    Rule("auto", "", _cores(0.35), lambda case: case.formula.structured, SOLVED),
    Rule("auto", "structured", _cores(1.2), lambda case: case.formula.constrained and case.workers > 1, SOLVED),
    Rule("sat", "", _cores(0.35), phases=SOLVED),
    Rule("branch", "", _cores(0.35), lambda case: not BranchAndBound.can_run(case.formula, Branching(True)), SOLVED),
    # Under `auto` this share only probes the tree. It demands the rest once a proof is in reach: `proofs`.
    Rule(
        "auto",
        "",
        {"branch": 0.02},
        lambda case: case.formula.variables <= BRANCH_VARIABLES and case.formula.literals <= BRANCH_LITERALS,
        SOLVED,
    ),
    Rule("branch", "", {"branch": 1.0}),
    # The slivers finish a proof that floating point may not.
    Rule("mip", "", {"mip": 1.0}),
    Rule("mip", "", {"first/native": 1e-3}, phases=OPENING),
    Rule("mip", "", {"cores/native": 1e-3}, phases=SOLVED),
]


def configurations(features: Features, engine: str, group: Group) -> list[Configuration]:
    """For the workers that run `engine`, with their shares."""
    if engine in ENGINES:
        return [as_published(engine)._replace(share=1.0, opening_share=1.0)]
    case, shares = Case(features, group, kind_of(features)), {}
    for engines, kinds, given, applies, (opening, solved) in RULES:
        if engine in engines.split() and case.kind in (kinds.split() or [case.kind]) and applies(case):
            for name, share in (given(case) if callable(given) else given).items():
                shares[name] = opening * share, solved * share
    is_polishing = shares.get("proms-cool", ALWAYS)[1] <= POLISHING
    known = catalogue(
        features, engine, case.coolers, is_polishing and (features.structured or features.variables > SMALL), group.size
    )
    chosen = [
        known[name]._replace(opening_share=opening, share=solved)
        for name, (opening, solved) in shares.items()
        if (opening or solved) and known[name].subsolver.can_run(features, known[name].settings)
    ]
    return sorted(chosen, key=lambda one: one.elastic)  # those whose workers are fixed take the first
