"""The table of the numbers that steer the search, each with its default, its range and what it trades.

`--set NAME=VALUE` changes one for a run. A change of a default must win `tools/bench compare`. Effort is in about
seconds; see prices.py. Any other number in the scheduler or a subsolver is declared as one of the kinds below.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias, TypeVar, cast

N = TypeVar("N", int, float)
Published: TypeAlias = float  # a constant of a published method
Tolerance: TypeAlias = float  # of floating point
Share: TypeAlias = float  # of a buffer, that is kept free
Limit: TypeAlias = int  # of a data structure, or of the work between two pauses


class Parameter(NamedTuple):
    default: float
    low: float
    high: float
    about: str


def _(default: N, low: float, high: float, about: str) -> N:
    return cast(N, Parameter(default, low, high, about))


class Parameters:
    without = ""  # a subsolver or a family of them that is taken out of the line-up, to see what it earns

    # The scheduler.
    slice_seconds = _(0.015, 1e-3, 1, "the longest turn; longer ones hear the others and the cutoff later")
    first_slice = _(6e-4, 1e-5, 1, "the shortest turn, so that each subsolver soon has one; and a wait for a cube")
    slice_ramp = _(4.0, 1, 1000, "a turn is no longer than the time so far over this; on a crowded core, the time left")
    crowded_slice = _(0.4, 1e-3, 10, "the longest turn where workers outnumber the cores, and of an LP")
    plan_seconds = _(0.1, 1e-3, 10, "between two plans of a worker's shares, and its least stay at a component")
    bonus = _(4.0, 1, 100, "times its weight, for the best recent gains, and for a proof that should end in time")
    full_gain = _(0.01, 1e-9, 1, "a relative gain beyond which more does not count, as anyone makes the first ones")
    standstill_bonus = _(10.0, 0, 100, "times its weight, that a prover near its proof gets once the cost stands")
    near_gap = _(5.0, 0.1, 1e9, "in mean soft weights, beyond which that falls with the prover's gap")
    nearness_power = _(1.5, 0, 10, "of a prover's bound over the cost; higher leaves more time to the improvers")
    least_share = _(0.06, 1e-3, 1, "that a prover keeps however far its proof is, and an arm however little it gains")
    first_try = _(0.05, 0, 100, "the seconds of a prover until which its bound says little")
    patience = _(1.0, 0, 1000, "the seconds that the cost must stand before a search that depends on it has its share")
    agreeing_restarts = _(20, 1, 10_000, "that count as much as such a standstill")

    # The line-up.
    lead = _(10.0, 1, 1000, "the factor on the weight of a specialist; a subsolver that seldom suits gets its inverse")
    core_weight = _(0.8, 1e-3, 10, "of the core search, where all improvers together have 1")
    major_weight = _(0.45, 1e-3, 10, "of a subsolver that often pays, where `lns` has 1")
    usual_weight = _(0.3, 1e-3, 10, "of any other")
    minor_weight = _(0.09, 1e-3, 10, "of one that seldom pays, and of local search among the ways to solve a part")
    rows_factor = _(3.0, 0, 100, "on the weights of the LP's subsolvers, where there are rows; twice on lp and mip")
    small_variables = _(
        1000, 100, 10**6, "up to which tabu, restarts and a tree on the clauses pay, but no renumbering"
    )
    large_clauses = _(300_000, 0, 10**9, "hard ones, from which every copy of them and every pass over them counts")
    few_hard = _(0.002, 0, 1, "of the clauses, which may be hard in a formula that is searched as a soft one")
    tiny_variables = _(40, 0, 10**4, "up to which even a random formula is worth a core search")
    near_threshold = _(1.25, 1, 10, "the overload below which so few clauses stay violated that Novelty pays")
    shared_cooling_from = _(50_000, 100, 10**9, "variables, from which the workers share one cooling")
    specialist_share = _(0.7, 0, 1, "of a formula, that must be a covering or parities for their specialist to run")
    dense_covering = _(0.08, 0, 1, "of the variables in a mean clause, from which a covering gets a tree of its own")

    # Local search.
    heat_spread = _(0.3, 0, 2, "the logarithm of the factor by which the workers' heats differ at most")
    stall_share = _(0.2, 0, 10, "of its time without a gain, after which an engine goes on from the best of all")
    stall_passes = _(22, 0, 10_000, "over all literals, that it may always go without a gain; `lead` times if large")
    restart_sweeps = _(100, 1, 10**5, "between the restarts that --confirm asks for")
    growth = _(1.6, 1.1, 10, "from one cycle of `ripple` or one kernel to the next")
    cooling_growth = _(4.0, 1.1, 100, "the same for a shared cooling")
    short_run = _(10, 1, 1000, "sweeps, of a first cycle and of the search of a region")
    trades_a_sweep = _(16, 1, 1000, "of a shared cooling; with few, neighbours flip on stale scores")
    ripple_warmest = _(0.15, 1e-3, 1, "the share of the uphill moves that `ripple` takes at most")
    ripple_coldest = _(0.001, 1e-6, 1, "and at the end of a cycle")
    region_variables = _(3000, 10, 10**6, "of a region of a large covering; larger ones miss the cache")

    # SAT calls.
    short_call = _(500, 1, 10**5, "the conflicts of a call that only tries something")
    long_call = _(15_000, 1, 10**7, "those of a stage of `linear`, and half those of a first try for a solution")
    early_work = _(8, 0, 1000, "for each literal of a large formula, in the call for a solution before presolve")
    budget_growth_from = _(8.0, 0.1, 1e9, "the effort of a subsolver from which its budgets grow with its square root")
    stratum = _(2.0, 1, 1e15, "the ratio between the weights that a core search takes up together")
    trial_effort = _(0.02, 0, 10, "that shortening a core may always take")
    calm_decisions = _(150, 1, 10**9, "in a row without a conflict, after which a try for a shorter core gives up")
    core_effort = _(0.15, 0, 100, "the most for shortening a core, and for finding at-most-one groups")
    short_clause = _(6, 1, 1000, "literals, up to which a core is not worth shortening, and a cut gets no more favour")
    sweep_from = _(200, 1, 10**6, "assumptions, from which easy cores are taken many in one pass")
    sweep_conflicts = _(10, 1, 10_000, "of a core that counts as easy")
    polarity_calls = _(10, 1, 1000, "of one exchange; a move by weight has their square")
    stage_bits = _(3, 1, 63, "of the weights, that each stage of `linear` adds")
    refute_terms = _(1000, 0, 10**7, "soft clauses, beyond which their bound is too large to refute")

    # Neighbourhoods.
    lns_budget = _(0.004, 1e-4, 10, "the effort for a part while the cost falls; each `lns_stuck` adds as much again")
    lns_scales = _(3, 1, 16, "different budgets among the workers, each twice the last")
    lns_careful = _(10.0, 1, 1000, "times that budget, for a part whose cores are shortened")
    lns_first_size = _(150, 1, 10**6, "the decisions that the first neighbourhoods free, up to an `lns_step` of all")
    lns_step = _(0.05, 1e-3, 1, "the least relative change of a neighbourhood's size")
    lns_alike = _(0.25, 0, 1, "of a scope's size, by which those of its kind may differ from it")
    lns_stuck = _(1.0, 0.01, 1000, "the effort without a gain after which an excursion starts")
    lns_stall = _(0.25, 0.01, 1, "of that, after which it turns from the heavy clauses to all, or back")
    lns_stratum = _(8.0, 1, 1e15, "times less than the weights that make most of the cost: then a clause is light")
    lns_noise = _(0.7, 0, 5, "the spread of the logarithms of the weights, at the start of an excursion under noise")
    encoded_share = _(0.2, 0, 1, "of the variables, which the decisions must imply for a formula to count as encoded")
    hub_share = _(0.15, 0, 1, "of all occurrences, which the busiest variables have")
    bandit_memory = _(0.93, 0, 1, "what is left of an arm's past after each gain")

    # The LP and the exact tree.
    dive_depth = _(150, 0, 10**5, "roundings in a dive; it may meet the square root of that in dead ends")
    highs_seconds = _(0.35, 0, 100, "for HiGHS on a kernel or a neighbourhood")
    cut_rounds = _(60, 0, 1000, "at the root; later targets get half")
    idle_rounds = _(3, 1, 100, "without a gain, which end them; its cube where any gain would prune the root")
    cut_gain = _(0.01, 0, 1, "of the gap, which a round must close")
    cuts_a_round = _(200, 1, 10_000, "also the tableau's rows that are tried, and the entries that a cut may have")
    cut_density = _(0.2, 0, 1, "of the columns, which a cut may have on top of those")
    cut_parallelism = _(0.8, 0, 1, "the cosine between two cuts of a round, at most")
    assumed_gap = _(0.1, 1e-3, 1, "of the LP's value, that stands for the gap while there is no good solution")
    tableau_entries = _(150_000, 0, 10**7, "up to which the core's dense tableau beats HiGHS")
    strong_branching = _(
        30, 0, 1000, "variables that are probed at a node or a cube; a tree may always have their square"
    )
    probe_share = _(0.3, 0, 10, "probes that each further node earns")
    first_target = _(0.002, 0, 1, "of the bound, by which the first target lies above it")
    root_nodes = _(20, 1, 10_000, "that making a root counts as")
    tree_growth = _(5.0, 1.1, 100, "of the nodes, that it aims at from one target's tree to the next")
    least_tree_growth = _(1.41, 1, 100, "that the estimate of the work left takes for it")
    branch_probes = _(40, 1, 10_000, "of a tree on the clauses, before its estimate is believed")
    covering_taper = _(4.0, 1, 100, "how much larger a dense covering's cube is taken to be than the mean later one")
    lease_seconds = _(3.0, 0.1, 1000, "of silence, after which a worker's cube is done again")

    # Elimination and components.
    widest_bucket = _(40, 0, 60, "neighbours of a variable, at which an order of elimination is given up")
    ordering_share = _(0.15, 0, 10, "of the effort of an elimination, which goes into finding a better order")
    table_entries = _(2**25, 4, 2**40, "of all tables together; beyond them a separator is taken out")
    separator_cubes = _(8, 1, 1000, "for each worker; with few, some workers idle at the end")
    fixed_share = _(0.3, 0.01, 1, "of the variables, that must be fixed for a new presolve or tableau; half for an LP")
    small_component = _(600, 0, 10**7, "literals, up to which it goes into a batch; that holds `lead` times as many")

    # Presolve.
    simplify_effort = _(2, 0, 10_000, "the work of each pass for each literal of the formula")
    simplify_reward = _(300, 0, 10**6, "and for each literal that it removes")
    scattered = _(0.8, 0, 2, "of the cache lines that random literals touch, from which a formula is renumbered")
    least_shrinking = _(0.05, 0, 2, "of the variables or the literals, for which it is worth blurring a structure")


TABLE = {name: one for name, one in vars(Parameters).items() if isinstance(one, Parameter)}
for _name, _parameter in TABLE.items():
    setattr(Parameters, _name, _parameter.default)
tuned = Parameters()


def use(settings: Iterable[tuple[str, float | str]]) -> None:
    """For this process and those that it forks, in place of any earlier ones."""
    vars(tuned).clear()
    vars(tuned).update(settings)
