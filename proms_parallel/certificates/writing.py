"""Writes a certificate. The provers take turns, each with a draft of its own, and the furthest is kept."""

from __future__ import annotations

import contextlib
import math
import os
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..formats.files import Draft, free_backup_name
from ..model.formula import FrozenFormula
from ..model.weights import Cost, as_units
from ..portfolio.lineup import HIGHS_UP_TO
from ..subsolvers.protocol import Steps
from .above import from_above
from .cores import from_cores
from .files import FORMULA, PROOF, Proved
from .oracle import store_of
from .proof import Proof, Stuck
from .reductions import Reductions
from .statement import Statement

CONCLUSION = rb"conclusion (?:UNSAT : \d+|BOUNDS (\S+) : \d+ (\S+)) ;\s+end pseudo-Boolean proof ;\s*$"
TURN_SECONDS = 0.03
LESSER = 0.2  # the share of a prover that is not like the one that proved the run's bound
LEADS = {"refute": "above", "linear": "above", "first": "above"} | dict.fromkeys(("tree", "lp", "branch"), "tree")


class RunResult(NamedTuple):
    """Of a run."""

    values: NDArray[np.bool_] | None
    bound: Cost | None  # None if there is no solution
    by: str
    seconds: float


@dataclass
class Prover:
    steps: Steps[None]
    proof: Proof
    draft: Draft
    share: float
    lead: float  # its seconds over its share; the lowest goes next


def _by_tree(proof: Proof, target: int | None) -> Steps[None]:
    """HiGHS is imported only if its turn comes."""
    from ..subsolvers.highs.model import own_threads
    from .tree import by_tree

    with own_threads():
        yield from by_tree(proof, target)


PROVERS = {"cores": from_cores, "above": from_above, "tree": _by_tree}


class Certifier:
    """Going through steps() and then finish() writes the certificate. close() must follow in any case."""

    def __init__(
        self, folder: str, formula: FrozenFormula, finding: RunResult, names: tuple[str, ...] = (*PROVERS, "reduced")
    ) -> None:
        self.folder, self.statement, self.finding, self.names = folder, Statement(formula), finding, names
        self._drafts = contextlib.ExitStack()
        self._provers: list[Prover] = []
        self._target: int | None = None

    def steps(self) -> Iterator[None]:
        yield from self.statement.build()
        self._formula = self._drafts.enter_context(Draft(os.path.join(self.folder, FORMULA)))
        for text in self.statement.text():
            self._formula.file.write(text)
            yield
        yield from self._start_provers()
        active = list(self._provers)
        while active and not self.is_done:
            prover, began = min(active, key=lambda one: one.lead), time.monotonic()
            if not self._take_turn(prover, began + TURN_SECONDS):
                active.remove(prover)
            prover.lead += (time.monotonic() - began) / prover.share
            yield

    def _start_provers(self) -> Iterator[None]:
        statement, (values, bound, by, seconds), formula = self.statement, self.finding, self.statement.formula
        solution = None if values is None else statement.extend(values)
        self._target = statement.top if bound is None else as_units(bound, statement.places) - statement.constant
        lead = LEADS.get(by.partition("/")[0], "cores")
        for name in self.names:
            if name == "reduced":
                if solution is not None:  # it may take long, and so the others are there before it
                    yield from self._start_reduced(list(solution))
            elif name != "tree" or len(formula.literals) <= HIGHS_UP_TO:
                draft = self._drafts.enter_context(Draft(os.path.join(self.folder, PROOF)))
                (proof := Proof(draft.file, statement)).begin(solution)
                if name != "above" or self._target == proof.below:  # it proves all or nothing
                    share, wait = (1.0, 0.0) if name == lead else (LESSER, 0.1 + seconds)
                    self._provers.append(Prover(PROVERS[name](proof, self._target), proof, draft, share, wait))

    def _start_reduced(self, solution: list[int]) -> Iterator[None]:
        """Where presolve has gained, its core search takes the place of the plain one."""
        draft = self._drafts.enter_context(Draft(os.path.join(self.folder, PROOF)))
        reductions = Reductions(proof := Proof(draft.file, self.statement), solution)
        yield from reductions.run(store_of(self.statement))
        if reductions.added or not self._provers:
            proof.begin(solution)
            for other in self._provers:
                other.share, other.lead = LESSER**2, other.lead + self.finding.seconds
            self._provers.append(Prover(from_cores(proof, self._target, reductions), proof, draft, 1.0, 0.0))

    def _take_turn(self, prover: Prover, until: float) -> bool:
        """Say whether it can go on."""
        proof, goes_on = prover.proof, True
        try:
            while goes_on and time.monotonic() < until and not proof.tracer.contradiction and not self.is_done:
                goes_on = not next(prover.steps, True)
        except (Stuck, MemoryError):
            goes_on = False
        proof.write("", 0)
        if proof.tracer.contradiction:
            proof.reach_end(proof.tracer.contradiction)
        return goes_on

    def _best(self) -> Prover | None:
        return max(self._provers, key=lambda one: _height(one.proof.reached.bound), default=None)

    @property
    def is_done(self) -> bool:
        best, is_refuting = self._best(), self.finding.bound is None
        return bool(best and _height(best.proof.reached.bound) >= _height(None if is_refuting else self._target))

    @property
    def proved(self) -> Proved | None:
        """So far; its size is that of all drafts."""
        if not (best := self._best()):
            return None
        statement, bounds = self.statement, (best.proof.reached.bound, best.proof.upper)
        lower, upper = (None if bound is None else statement.cost(bound + statement.constant) for bound in bounds)
        return Proved(lower, upper, sum(one.draft.file.tell() for one in self._provers))

    def finish(self, warn: Callable[[str], None] = lambda _: None) -> Proved | None:
        """None if it has not got as far as a proof. An earlier proof goes first, so no two halves are ever mixed."""
        if not (best := self._best()) or not (proved := self.proved):
            return None
        best.proof.conclude()
        size = best.draft.file.tell()
        earlier = self._earlier()
        if earlier and not proved.implies(earlier):
            if earlier.implies(proved):
                warn(f"{self.folder} holds a certificate that proves more, so it is left as it was")
                return earlier
            os.replace(best.draft.path, kept := free_backup_name(best.draft.path))
            warn(f"{self.folder} held a proof with one better bound; that is kept as {os.path.basename(kept)}")
        elif not self.is_done:
            warn("the certificate proves less than the search has; more time may complete it")
        for draft in (self._formula, best.draft):
            draft.complete()
        with contextlib.suppress(FileNotFoundError):
            os.unlink(best.draft.path)
        for draft in (self._formula, best.draft):
            draft.put_in_place()
        return proved._replace(size=size)

    def _earlier(self) -> Proved | None:
        """What the folder's certificate concludes, if it is whole and about the same formula."""
        with contextlib.suppress(OSError, ValueError), open(os.path.join(self.folder, FORMULA), "rb") as formula:
            lines = (line for text in self.statement.text() for line in text.splitlines())
            if all(own == (line or b"").rstrip() for own, line in zip_longest(lines, formula)):
                with open(os.path.join(self.folder, PROOF), "rb") as proof:
                    proof.seek(max((size := proof.seek(0, os.SEEK_END)) - 10_000, 0))
                    if found := re.search(CONCLUSION, proof.read()):
                        words = found.groups(b"INF")
                        lower, upper = (None if word == b"INF" else self.statement.cost(int(word)) for word in words)
                        return Proved(lower, upper, size)
        return None

    def close(self) -> None:
        for prover in self._provers:
            prover.steps.close()
        self._drafts.close()


def _height(bound: int | None) -> float:
    return math.inf if bound is None else bound
