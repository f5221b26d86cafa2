"""The workers' part of the live display: a table, folded into ever tighter grids until it fits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from rich.text import Text

from ..formats.text import printable
from ..model.weights import Cost, cost_text, difference
from ..portfolio.messages import NodeStatus, WorkerStatus
from . import wording
from .gauges import Gauge

LONGEST_COST = 17
DROPPED = ((), ("memory",), ("memory", "CPU"), ("memory", "CPU", "now"))
LEAST_WIDTHS = {"#": 2, "engine": 10, "now": 6, "best": 6, "activity": 13, "CPU": 4}  # so that the columns do not jump


def roster(
    workers: Sequence[WorkerStatus], gauges: Sequence[Gauge], best: Cost | None, width: int, height: int, unicode: bool
) -> list[Text]:
    if not workers or height < 1:
        return []
    styles = ["red" if not worker.running else "green" if _is_best(worker, best) else "" for worker in workers]
    bests = [_cost(worker.fewest_hard, worker.best_cost, unicode) for worker in workers]
    if len(workers) <= (height - 1) * (width // 36):
        for heading, *rows in _tables(workers, gauges, bests, unicode):
            if lines := _fold(rows, styles, width, height - 1, 3, tall=True):
                return [Text("   ".join([heading] * -(-len(rows) // len(lines))).rstrip(), "bold"), *lines]
    marks = "●○·" if unicode else "#o."  # at the best cost, above it, and without a solution
    digits, cost_width = len(str(len(workers) - 1)), max(map(len, bests))
    name_width = max(10, *(len(_name(worker)) for worker in workers))
    named = [
        f"{index:>{digits}} {_name(w):<{name_width}} {bests[index]:>{cost_width}}" for index, w in enumerate(workers)
    ]
    excesses = [
        cost if best is None or worker.best_cost is None else _excess(worker.best_cost, best)
        for worker, cost in zip(workers, bests, strict=True)
    ]
    dots = [marks[0 if _is_best(worker, best) else 1 + (worker.best_cost is None)] for worker in workers]
    for cells, gap, legend in (
        (named, 3, "each one's best"),
        (bests, 1, "each one's best"),
        (excesses, 1, "short of the best"),
        (dots, 0, f"{marks[0]} at the best"),
    ):
        if lines := _fold(cells, styles, width, height - 2, gap, tall=False):
            return [*_engine_rows(workers, height - 1 - len(lines)), Text(legend + _use(gauges), "bold"), *lines]
    return _engine_rows(workers, height)


def _name(worker: WorkerStatus) -> str:
    """An older report has only the engine."""
    return worker.configuration or worker.engine


def _engine_rows(workers: Sequence[WorkerStatus], height: int) -> list[Text]:
    """What the workers do, added up by engine."""
    groups = Counter((_name(worker), worker.unit) for worker in workers).most_common()
    rates = {key: sum(worker.rate for worker in workers if (_name(worker), worker.unit) == key) for key, _ in groups}
    shown = groups if len(groups) <= height else groups[: height - 1]
    lines = [Text(f"{count:>4} {key[0]:<15} {_activity(rates[key], key[1])}") for key, count in shown]
    rest = ", ".join(f"{count} {engine}" for (engine, _), count in groups[len(shown) :])
    return [*lines, Text(f"  {rest}")] if rest else lines


def _activity(rate: float, unit: str) -> str:
    """A call of a SAT solver counts its conflicts only when it returns."""
    return f"{wording.amount(rate):>5} {unit}/s" if rate >= 0.5 else f"{'':5} busy"


def _excess(cost: Cost, best: Cost) -> str:
    excess = float(min(difference(max(cost, best), min(cost, best)), 10**20))
    return f"+{excess:.1g}" if 0 < excess < 1 else f"+{wording.amount(excess)}"


def node_rows(
    nodes: Sequence[NodeStatus], workers: Sequence[WorkerStatus], gauges: Sequence[Gauge], height: int, is_maximum: bool
) -> list[Text]:
    lines = []
    for node in nodes[: height if len(nodes) <= height else height - 1]:
        own = [(worker, gauge) for worker, gauge in zip(workers, gauges, strict=False) if worker.node == node.address]
        best = (max if is_maximum else min)(
            (worker.best_cost for worker, _ in own if worker.best_cost is not None), default=None
        )
        rate = wording.amount(sum(gauge.flip_rate for _, gauge in own))
        figures = (
            f"{wording.counted(len(own), 'worker')}  best {'-' if best is None else cost_text(best)}  {rate} flips/s"
        )
        style = "red" if node.state == "lost" else "blue"
        lines.append(Text(f"node {printable(node.address)}  {node.state:<9} {figures}", style))
    if len(nodes) > height:
        states = Counter(node.state for node in nodes[height - 1 :])
        lines.append(Text("more nodes: " + ", ".join(f"{count} {state}" for state, count in states.items()), "blue"))
    return lines


def _is_best(worker: WorkerStatus, best: Cost | None) -> bool:
    return worker.best_cost is not None and worker.best_cost == best


def _cost(hard: int | None, cost: Cost | None, unicode: bool) -> str:
    return f"{hard} hard" if hard else "-" if cost is None else wording.brief_cost(cost, LONGEST_COST, unicode)


def _tables(
    workers: Sequence[WorkerStatus], gauges: Sequence[Gauge], bests: list[str], unicode: bool
) -> Iterator[list[str]]:
    """A heading and rows, with ever fewer columns."""
    columns = {
        "#": [str(index) for index in range(len(workers))],
        "engine": [_name(worker) for worker in workers],
        "now": [_cost(worker.violated_hard, worker.cost, unicode) for worker in workers],
        "best": bests,
        "activity": [_activity(w.rate, w.unit) if w.running else f"{'':5} ended" for w in workers],
    }
    if any(worker.pid for worker in workers):
        columns["CPU"] = ["-" if gauge.cpu is None else f"{gauge.cpu:.0%}" for gauge in gauges]
        columns["memory"] = ["-" if gauge.memory is None else f"{wording.amount(gauge.memory)}B" for gauge in gauges]
    for name, cells in columns.items():
        width = max(LEAST_WIDTHS.get(name, 0), len(name), *map(len, cells))
        heading = f"{'':5} {name}" if name == "activity" else name
        width = max(width, len(heading))
        columns[name] = [
            cell.ljust(width) if name in ("engine", "activity") else cell.rjust(width) for cell in (heading, *cells)
        ]
    for dropped in DROPPED:
        yield list(map("  ".join, zip(*(cells for name, cells in columns.items() if name not in dropped), strict=True)))


def _fold(cells: list[str], styles: list[str], width: int, height: int, gap: int, tall: bool) -> list[Text]:
    """The cells in a grid, or nothing if they do not fit."""
    cell_width = max(map(len, cells))
    columns = (width + gap) // (cell_width + gap)
    if len(cells) > columns * height:
        return []
    columns = -(-len(cells) // height) if tall else columns
    lines = []
    for first in range(0, len(cells), columns):
        line = Text()
        for index in range(first, min(first + columns, len(cells))):
            line.append(cells[index].rjust(cell_width + gap * (index > first)), styles[index])
        lines.append(line)
    return lines


def _use(gauges: Sequence[Gauge]) -> str:
    cpu = [gauge.cpu for gauge in gauges if gauge.cpu is not None]
    memory = [gauge.memory for gauge in gauges if gauge.memory is not None]
    return f"; each {sum(cpu) / len(cpu):.0%} CPU, {wording.amount(max(memory))}B" if cpu and memory else ""
