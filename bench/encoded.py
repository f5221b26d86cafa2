"""Structured problems in several encodings, by seed: python encoded.py PROBLEM-ENCODING SEED > FILE.wcnf.

The data is synthetic. A seed gives the same problem, and so the same optimum, in each encoding.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from itertools import combinations, count, pairwise, product
from random import Random

Choice = list[list[int]]  # for each of its values, a clause that says that it has another


class Writer:
    def __init__(self, encoding: str) -> None:
        self.encoding, self.lines, self.new = encoding, list[str](), count(1).__next__

    def add(self, *literals: int, weight: int | str = "h") -> None:
        self.lines.append(f"{weight} {' '.join(map(str, literals))} 0\n")

    def choice(self, size: int) -> Choice:
        if self.encoding == "log":
            bits = [self.new() for _ in range((size - 1).bit_length())]
            codes = [[-bit if code >> at & 1 else bit for at, bit in enumerate(bits)] for code in range(2 ** len(bits))]
            for unused in codes[size:]:
                self.add(*unused)
            return codes[:size]
        if self.encoding == "order":
            above = [self.new() for _ in range(size - 1)]
            for lower, higher in pairwise(above):
                self.add(lower, -higher)
            return [above[:1], *([-lower, higher] for lower, higher in pairwise(above)), [-above[-1]]]
        self.add(*(values := [self.new() for _ in range(size)]))
        for one, other in combinations(values, 2):
            self.add(-one, -other)
        return [[-value] for value in values]

    def any_of(self, denials: list[list[int]]) -> int:
        """A variable that is true if one of those clauses is false."""
        output = self.new()
        for denial in denials:
            self.add(*denial, output)
        return output

    def charge_beyond(self, denials: list[list[int]], free: int, weight: int) -> None:
        """For each false clause after the first so many, by a sequential counter."""
        counted = list[int]()
        for denial in denials:
            earlier, counted = counted, [self.new() for _ in range(len(counted) + 1)]
            self.add(*denial, counted[0])
            for place, reached in enumerate(earlier):
                self.add(-reached, counted[place])
                self.add(*denial, -reached, counted[place + 1])
        for reached in counted[free:]:
            self.add(-reached, weight=weight)


def lessons(rng: Random, out: Writer, classes: int = 10, teachers: int = 16, days: int = 5, hours: int = 4) -> None:
    """A school week. Nobody has two lessons at once, and teachers want few days at school and some hours off."""
    groups = [*range(classes)] * (days * hours - 4)
    given = [
        (group, (group * teachers // classes + rng.randrange(8)) % teachers, out.choice(days * hours))
        for group in groups
    ]
    for (group, teacher, one), (other_group, other_teacher, other) in combinations(given, 2):
        for slot in range(days * hours) if group == other_group or teacher == other_teacher else ():
            out.add(*one[slot], *other[slot])
    for teacher, day in product(range(teachers), range(days)):
        own = [when for _, who, when in given if who == teacher]
        busy = [out.any_of([when[day * hours + hour] for when in own]) for hour in range(hours)]
        out.add(-out.any_of([[-one] for one in busy]), weight=9)
        out.add(-rng.choice(busy), weight=rng.randint(1, 5))


def shifts(rng: Random, out: Writer, nurses: int = 18, days: int = 21) -> None:
    """A roster of early, late and night shifts, with rest between them. Each missing nurse and extra shift costs."""
    works = [[out.choice(4) for _ in range(days)] for _ in range(nurses)]  # 0 is a day off
    for own in works:
        for (today, tomorrow), (first, second) in product(pairwise(own), ((2, 1), (3, 1), (3, 2))):
            out.add(*today[first], *tomorrow[second])
        on_duty = [out.any_of(day[1:]) for day in own]
        for monday in range(days - 4):
            out.add(*(-one for one in on_duty[monday : monday + 5]))
        out.charge_beyond([[-one] for one in on_duty], 2 * days // 3, 20)
        for choice in own:
            out.add(*choice[rng.randrange(4)], weight=rng.randint(1, 9))
    for day, shift in product(range(days), (1, 2, 3)):
        elsewhere = [[-out.any_of(own[day][:shift] + own[day][shift + 1 :])] for own in works]
        out.charge_beyond(elsewhere, nurses - rng.randint(3, 5), 50)


def deadlines(rng: Random, out: Writer, jobs: int = 22, longest: int = 6) -> None:
    """Jobs on one machine, each of which pays for every step that it is late."""
    lengths = [rng.randint(1, longest) for _ in range(jobs)]
    horizon = sum(lengths) + 2 * longest
    starts, from_on = [out.choice(horizon) for _ in lengths], []
    for start in starts:
        from_on.append(late := [out.any_of([denial]) for denial in start])
        due, price = rng.randrange(horizon // 2), rng.randint(1, 9)
        for step, (now, later) in enumerate(pairwise(late)):
            out.add(now, -later)
            out.add(*start[step], -later)
            if step >= due:
                out.add(-later, weight=price)
    for pair in combinations(range(jobs), 2):
        is_first = out.new()
        for first, second, unless in ((*pair, -is_first), (*pair[::-1], is_first)):
            for step in range(horizon):
                out.add(unless, -from_on[first][step], *from_on[second][step + lengths[first] :][:1])


PROBLEMS: dict[str, tuple[Callable[[Random, Writer], None], str]] = {
    "lessons": (lessons, "log"),
    "shifts": (shifts, "log"),
    "deadlines": (deadlines, "order"),
}
NAMES = [f"{name}-{encoding}" for name, (_, other) in PROBLEMS.items() for encoding in ("direct", other)]

if __name__ == "__main__":
    problem, _, chosen = sys.argv[1].partition("-")
    PROBLEMS[problem][0](Random(int(sys.argv[2])), writer := Writer(chosen))
    sys.stdout.writelines(writer.lines)
