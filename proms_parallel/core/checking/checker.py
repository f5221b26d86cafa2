"""Checks a proof line by line. It knows those rules of VeriPB 3's kernel format that our certificates use.

Every refusal is a ValueError. Its time is bounded by the length of its input, and its memory by `room`.
"""

import re
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from .inequalities import Combination, Inequality

HEADER: Final = b"pseudo-Boolean proof version 3.0"
NAME: Final = re.compile(rb"[A-Za-z_][][A-Za-z0-9_{}^-]{1,99}")
MOST_DIGITS: Final = 4300  # of a number as it is written
MOST_BITS: Final = 1 << 16  # as it is worked out
FREE_WORK: Final = 10_000_000  # in terms that are visited
WORK_PER_WORD: Final = 2000
TERM_BYTES: Final = 16
CONSTRAINT_BYTES: Final = 300
CLAIM: Final = -1  # the goals #1 and #2
OBJECTIVE: Final = -2
HEAD, COUNT, STEPS, CONCLUSION, END, DONE = range(6)  # what comes next


def _number(word: bytes) -> int:
    if not 0 < len(word) <= 18:
        if len(word) > MOST_DIGITS or not word.isdigit():
            raise ValueError(f"a number of up to {MOST_DIGITS} digits is expected")
        return int(word)
    value: i64 = 0
    for index in range(len(word)):
        digit = i64(word[index]) - 48
        if not 0 <= digit <= 9:
            raise ValueError("a number is expected")
        value = 10 * value + digit
    return value


def _signed(word: bytes) -> int:
    return -_number(word[1:]) if word[0] == 45 else _number(word)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


@final
class Checker:
    def __init__(self, room: int) -> None:
        self.room, self.work_left = room, FREE_WORK
        self.literals: dict[bytes, int] = {}
        self.true = vec[u8]()
        self.constraints: dict[int, Inequality] = {}
        self.sizes: dict[int, int] = {}  # the bytes that each takes, and for one with huge numbers more
        self.lasting: set[int] = set()  # those that a solution must satisfy, which cannot be deleted
        self.count = 0
        self.objective, self.constant = Combination(), 0
        self.best: int | None = None  # the value of the last solution
        self.stage = HEAD
        self.claim: Inequality | None = None  # that an open subproof is for
        self.claimed_at = 0  # the number of its negation, if that must lead to a contradiction
        self.defined, self.defined_at = -1, 0  # the last new variable, and the only constraint that has it
        self.goals: dict[int, Inequality] = {}  # that an open `red` must still prove, by their constraints' numbers
        self.goal_at = 0  # the number of the negation of the one that is open
        self.is_exchange = False  # whether that `red` changes variables that are in use
        self.uses: dict[int, list[int]] = {}  # the constraints of each literal, up to `indexed`
        self.indexed = 0
        self.lower: int | None = None  # the conclusion; None stands for infinity
        self.upper: int | None = None

    def read_formula(self, line: bytes) -> None:
        words = self._words(line) if line[:1] != b"*" else []
        if words and words[0] == b"min:":
            end = len(words) - 1 - len(words) % 2
            self.objective = self._terms(words, 1, end)
            self.constant = (_signed(words[end]) if len(words) % 2 else 0) - self.objective.degree
        elif words:
            self._add_given(self._inequality(words, 0, len(words) - 1))

    def read_proof(self, line: bytes) -> None:
        if self.stage == HEAD:
            _require(line.strip() == HEADER, "this is no proof in the format of VeriPB 3.0")
            self.stage = COUNT
        elif words := self._words(line):
            if words[0] == b"red" or words[0] == b"pbc":
                _require(self.stage == STEPS and self.claim is None, "no subproof can begin here")
                self._open(words)
            elif words[0] == b"proofgoal":
                self._open_goal(words)
            else:
                _require(words.pop() == b";" and len(words) > 0, "a step must end with ;")
                self._step(words) if self.stage == STEPS else self._frame(words)

    def is_done(self) -> bool:
        return self.stage == DONE

    def _words(self, line: bytes) -> list[bytes]:
        _require(30 * len(line) < self.room, "it needs more memory than is free")
        words = line.split()
        self.work_left += WORK_PER_WORD * len(words)
        return words

    def _spend(self, work: int) -> None:
        self.work_left -= work
        _require(self.work_left >= 0, "it takes far more work than a proof of this length")

    def _literal(self, word: bytes) -> int:
        literal = self.literals.get(word, -1)
        if literal < 0:
            name = word[1:] if word[0] == 126 else word
            _require(NAME.fullmatch(name) is not None, "a literal is expected")
            self.literals[name], self.literals[b"~" + name] = len(self.true), len(self.true) + 1
            self.true = append(append(self.true, 0), 0)
            self.room -= 2 * CONSTRAINT_BYTES
            literal = self.literals[word]
        return literal

    def _terms(self, words: list[bytes], first: int, end: int) -> Combination:
        """Its degree is that for `>= 0`."""
        _require((end - first) % 2 == 0, "each literal needs a coefficient")
        terms = Combination()
        for index in range(first, end, 2):
            amount, literal = _signed(words[index]), self._literal(words[index + 1])
            terms.degree += max(-amount, 0)
            terms.add_term(literal >> 1, -amount if literal & 1 else amount)
        return terms

    def _inequality(self, words: list[bytes], first: int, end: int) -> Inequality:
        _require(end - first >= 2 and words[end - 2] == b">=", "an inequality with >= is expected")
        terms = self._terms(words, first, end - 2)
        terms.degree += _signed(words[end - 1])
        return terms.finished()

    def _get(self, number: int) -> Inequality:
        found = self.constraints.get(number)
        if found is None:
            raise ValueError(f"there is no constraint {number if number < 1 << 60 else 'of that number'}")
        self._spend(self.sizes[number] // TERM_BYTES)
        return found

    def _add(self, inequality: Inequality) -> None:
        size = CONSTRAINT_BYTES + TERM_BYTES * len(inequality.literals)
        if (largest := max(sum(inequality.coefficients), inequality.degree)) >= 1 << 62:
            _require(largest.bit_length() < MOST_BITS, "its numbers are too large")
            size += (32 + largest.bit_length() // 7) * len(inequality.literals)
        self.count += 1
        self.constraints[self.count], self.sizes[self.count] = inequality, size
        self.room -= size

    def _add_given(self, inequality: Inequality) -> None:
        self._add(inequality)
        self.lasting.add(self.count)

    def _delete(self, number: int) -> None:
        _require(number not in self.lasting, "a constraint of the formula cannot be deleted")
        self.constraints.pop(number, None)
        self.room += self.sizes.pop(number, 0)

    def _step(self, words: list[bytes]) -> None:
        rule = words[0]
        if rule == b"qed":
            self._close(words)
        elif self.claim is not None and not (self.claimed_at and rule in (b"rup", b"pol")):
            raise ValueError("this step cannot stand in a subproof")
        elif rule == b"rup":
            self._propagate(words)
        elif rule == b"pol":
            self._combine(words)
        elif rule == b"deld":
            for word in words[1:]:
                self._delete(_number(word))
        elif rule == b"soli":
            self._improve(words)
        else:
            _require(words == [b"output", b"NONE"], "this rule is not known here")
            self.stage = CONCLUSION

    def _propagate(self, words: list[bytes]) -> None:
        _require(b":" in words, "rup needs its hints")
        colon = words.index(b":")
        claim = self._inequality(words, 1, colon)
        negation, true, assigned, is_refuted = claim.negated(), self.true, vec[i32](), False
        for position in range(colon + 1, len(words)):
            is_negation = words[position][0] == 126 and len(words[position]) == 1
            hint = negation if is_negation else self._get(_number(words[position]))
            self.work_left -= len(claim.literals) if is_negation else 0
            literals, coefficients, slack = hint.literals, hint.coefficients, -hint.degree
            for index in range(len(literals)):
                if not true[i64(literals[index]) ^ 1]:
                    slack += coefficients[index]
            is_refuted = slack < 0
            for index in range(len(literals)):
                literal = i64(literals[index])
                if not true[literal] | true[literal ^ 1] and coefficients[index] > slack:
                    true[literal] = 1
                    assigned = append(assigned, i32(literal))
            _require(self.work_left >= 0, "it takes far more work than a proof of this length")
        for undone in assigned:
            true[i64(undone)] = 0
        _require(is_refuted, "its last hint is not in conflict")
        self._add(claim)

    def _combine(self, words: list[bytes]) -> None:
        """In reverse Polish notation."""
        stack: list[Combination] = []
        index, held, bits = 1, 0, 0
        while index < len(words):
            word, following = words[index], words[index + 1] if index + 1 < len(words) else b""
            if word == b"+":
                _require(len(stack) > 1, "+ needs two constraints")
                one, other = stack.pop(), stack.pop()
                one, other = (one, other) if len(one.terms) > len(other.terms) else (other, one)
                held -= len(one.terms) + len(other.terms)
                one.add(other)
                held += len(one.terms)
                stack.append(one)
            elif word == b"s" or following in (b"*", b"d"):
                _require(len(stack) > 0, "there is no constraint to work on")
                top, operand = stack[-1], 1 if word == b"s" else _number(word)
                if word == b"s":
                    top.saturate()
                elif following == b"*":
                    top.multiply(operand)
                    bits = max(bits, sum(map(abs, top.terms.values()), top.degree).bit_length())
                else:
                    _require(operand > 0, "it divides by 0")
                    top.divide(operand)
                self._spend((len(top.terms) + 1) * (1 + bits // 64) * (1 + operand.bit_length() // 64))
                index += int(word != b"s")
            elif 48 <= word[0] <= 57:
                stack.append(Combination(self._get(number := _number(word))))
                held += self.sizes[number] // TERM_BYTES
            else:
                literal = self._literal(word)
                stack.append(Combination(Inequality(vec[i32]([i32(literal)]), [1], 0)))
            _require(bits < MOST_BITS, "its numbers are too large")
            _require(held * (100 + bits // 7) < self.room, "it needs more memory than is free")
            index += 1
        _require(len(stack) == 1, "pol must leave one constraint")
        self._add(stack[0].finished())

    def _open(self, words: list[bytes]) -> None:
        _require(words[-2:] == [b":", b"subproof"], "a subproof is expected")
        if words[0] == b"pbc":
            self.claim = claim = self._inequality(words, 1, len(words) - 2)
            self._add(claim.negated())
            self.claimed_at = self.count
            return
        known, colon, witness = len(self.true) // 2, words.index(b":"), list[int]()
        _require(colon < len(words) - 3 and (len(words) - colon) % 3 == 0, "red needs a witness")
        self.claim = claim = self._inequality(words, 1, colon)
        for at in range(colon + 1, len(words) - 2, 3):
            is_plain = words[at][0] != 126 and words[at + 1] == b"->" and words[at + 2] in (b"0", b"1")
            _require(is_plain, "red sets its variables to 0 or 1 here")
            witness.append(self._literal(words[at]) + int(words[at + 2] == b"0"))
        literal, goals = witness[0], [Combination(claim)]
        is_defined = literal >> 1 == self.defined and self.count == self.defined_at
        if len(witness) > 1 or (literal >> 1 < known and not is_defined):
            self._open_exchange(claim, witness)
            return
        if literal >> 1 < known:
            goals.append(Combination(self._get(self.count)))
        negation = Combination(claim.negated())
        for goal in goals:
            goal.give(literal)
            _require(negation.implies(goal), "it does not define its variable")
        self.defined, self.defined_at = literal >> 1 if literal >> 1 >= known else -1, self.count + 2
        self.count += 1

    def _open_exchange(self, claim: Inequality, witness: list[int]) -> None:
        """The goals are the claim, each constraint that the witness might break, and that the cost is no higher."""
        _require(len({literal >> 1 for literal in witness}) == len(witness), "a variable is named twice")
        for number in range(self.indexed + 1, self.count + 1):
            if (known := self.constraints.get(number)) is not None:
                self.room -= TERM_BYTES * len(known.literals)
                for used in known.literals:
                    self.uses.setdefault(int(used), []).append(number)
        self.indexed, self.defined, self.is_exchange = self.count, -1, True
        goals, saving = {CLAIM: Combination(claim)}, Combination()
        for literal in witness:
            self._spend(len(self.uses.get(literal ^ 1, [])))
            for number in self.uses.get(literal ^ 1, []):
                if number in self.constraints and number not in goals:
                    goals[number] = Combination(self._get(number))
            amount = self.objective.terms.get(literal >> 1, 0)
            saving.add_term(literal >> 1, amount)
            saving.degree += max(-amount if literal & 1 else amount, 0)
        given = {literal >> 1: literal for literal in witness}
        for goal in goals.values():
            for variable in [variable for variable in goal.terms if variable in given]:
                goal.give(given[variable])
        goals[OBJECTIVE] = saving
        self.goals = {number: goal.finished() for number, goal in goals.items() if goal.degree > 0}
        self._add(claim.negated())
        self.claimed_at = self.count

    def _open_goal(self, words: list[bytes]) -> None:
        _require(len(words) == 2 and self.is_exchange and not self.goal_at, "no goal can begin here")
        number = -_number(words[1][1:]) if words[1][0] == 35 else _number(words[1])
        _require(number in self.goals, "that is no open goal")
        self._add(self.goals.pop(number).negated())
        self.goal_at = self.count

    def _close(self, words: list[bytes]) -> None:
        claim = self.claim
        if claim is None:
            raise ValueError("no subproof is open")
        first, is_refutation = (
            self.goal_at or self.claimed_at,
            self.goal_at or (self.claimed_at and not self.is_exchange),
        )
        _require(
            len(words) == (3 if is_refutation else 1), "only the qed of pbc or a goal names a constraint, and it must"
        )
        if is_refutation:
            _require(words[1] == b":" and self._get(_number(words[2])).is_contradiction(), "that is no contradiction")
        for number in range(first or self.count + 1, self.count + 1):
            self._delete(number)
        if self.goal_at:
            self.goal_at = 0
            return
        _require(not self.goals, "a goal of red is left unproved")
        self._add(claim)
        self.claim, self.claimed_at, self.is_exchange = None, 0, False

    def _improve(self, words: list[bytes]) -> None:
        """A variable that is not named is false. From here on only cheaper solutions count."""
        named = {self._literal(word) for word in words[1:]}
        _require(len({literal >> 1 for literal in named}) == len(words) - 1, "a variable is named twice")
        self._spend(len(self.objective.terms))
        for number in self.lasting:
            given = self._get(number)
            _require(_value(given, named) >= given.degree, f"the solution breaks constraint {number}")
        self.best = self.constant + _value(self.objective.finished(), named)
        self._add_given(self._at_least(self.best).finished().negated())

    def _at_least(self, bound: int) -> Combination:
        inequality = Combination(self.objective.finished())
        inequality.degree = max(bound - self.constant, 0)
        return inequality

    def _frame(self, words: list[bytes]) -> None:
        if self.stage == COUNT:
            _require(len(words) == 2 and words[0] == b"f" and words[1].isdigit(), "f is expected")
        elif self.stage == END:
            _require(words == [b"end", b"pseudo-Boolean", b"proof"], "the proof's end is expected")
        elif self.stage == DONE:
            raise ValueError("the proof has ended before")
        else:
            self._conclude(words)
        self.stage += 1

    def _conclude(self, words: list[bytes]) -> None:
        if words[:3] == [b"conclusion", b"UNSAT", b":"] and len(words) == 4:
            words = [b"conclusion", b"BOUNDS", b"INF", b":", words[3], b"INF"]
        is_bounds = len(words) == 6 and words[:2] == [b"conclusion", b"BOUNDS"] and words[3] == b":"
        _require(is_bounds, "a conclusion of BOUNDS or UNSAT is expected")
        lower, upper = [None if word == b"INF" else _signed(word) for word in (words[2], words[5])]
        best, evidence = self.best, self._get(_number(words[4]))
        _require(upper is None or (best is not None and best <= upper), "no solution meets the upper bound")
        _require(best is None or (lower is not None and lower <= best), "a solution is below the lower bound")
        follows = lower is not None and Combination(evidence).implies(self._at_least(lower))
        _require(follows or evidence.is_contradiction(), "the lower bound does not follow from that constraint")
        self.lower, self.upper = lower, upper


def _value(inequality: Inequality, named: set[int]) -> int:
    total = 0
    for index in range(len(inequality.literals)):
        literal = int(inequality.literals[index])
        total += inequality.coefficients[index] if (literal & -2 in named) != bool(literal & 1) else 0
    return total
