"""Generated formulas that mislead a plain local search: a solution behind soft clauses, and a large covering."""

from __future__ import annotations

import heapq
import random
from pathlib import Path
from statistics import fmean

import instances
from session import Session
from solvers import Instance, Ours, Trial

CUTOFF = 30  # seconds


def blind_spots(session: Session) -> None:
    """first solutions that soft clauses hide, and a large covering beside a greedy pass"""
    seeds = session.setting([1], [1, 2, 3])
    if session.wants("hidden"):
        _hidden(session, seeds)
    if session.wants("cover"):
        _cover(session, seeds)


def _hidden(session: Session, seeds: list[int]) -> None:
    rows = []
    for width, variables, ratio in ((3, 3000, 4.1), (5, 1000, 17.5)):
        times = []
        for seed in seeds:
            plain = instances.uniform(session, width, variables, ratio, seed)
            hidden = Instance(plain.name, _with_soft_units(plain.path, variables, random.Random(seed)))
            # Any solution meets the second target.
            runs = session.run([Trial(Ours(), plain, CUTOFF, seed, 0), Trial(Ours(), hidden, CUTOFF, seed, variables)])
            times.append([run.command_seconds for run in runs])
        rows.append([plain.name, *map(fmean, zip(*times, strict=True))])
    session.table("Mean seconds to a first solution", ["formula", "its clauses alone", "hard, with soft units"], rows)


def _with_soft_units(source: Path, variables: int, rng: random.Random) -> Path:
    hard = [f"h {line}\n" for line in source.read_text().splitlines() if line[0] not in "cp"]
    soft = [f"1 {rng.choice((one, -one))} 0\n" for one in range(1, variables + 1)]
    (path := source.with_suffix(".wcnf")).write_text("".join(hard + soft))
    return path


def _cover(session: Session, seeds: list[int]) -> None:
    """As a rule learner writes it: a variable for each example, which holds only if a rule for it is taken."""
    rng, rules = random.Random(1), session.setting(3000, 30_000)
    prices = [rng.randint(2, 8) for _ in range(rules)]
    examples = [rng.sample(range(rules), rng.randint(2, 8)) for _ in range(10 * rules)]
    with open(path := session.scratch / "cover.wcnf", "w") as file:
        file.writelines(f"{price} {-rule} 0\n" for rule, price in enumerate(prices, 1))
        for example, own in enumerate(examples, rules + 1):
            print("h", -example, *(rule + 1 for rule in own), f"0\n1 {example} 0", file=file)
    runs = session.run([Trial(Ours(), Instance("cover", path), 5, seed) for seed in seeds])
    title = f"Costs on {rules:,} rules and {len(examples):,} examples"
    session.table(title, ["greedy", "`-j 1 -t 5`"], [[_greedy(prices, examples), fmean(run.found for run in runs)]])


def _greedy(prices: list[int], examples: list[list[int]]) -> int:
    """Takes the rule with the lowest price for each new example, while that pays."""
    covers: list[set[int]] = [set() for _ in prices]
    for example, own in enumerate(examples):
        for rule in own:
            covers[rule].add(example)
    queue, cost = sorted((-len(own) / prices[rule], rule) for rule, own in enumerate(covers)), len(examples)
    while queue and queue[0][0] < -1:
        stale, rule = heapq.heappop(queue)
        if (worth := -len(covers[rule]) / prices[rule]) > stale:
            heapq.heappush(queue, (worth, rule))
            continue
        cost += prices[rule] - len(covers[rule])
        for example in list(covers[rule]):
            for other in examples[example]:
                covers[other].discard(example)
    return cost
