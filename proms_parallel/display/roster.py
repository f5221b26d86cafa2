"""The workers' part of the live display: a table, folded into ever tighter grids until it fits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from rich.text import Text

from ..portfolio.messages import NodeStatus, WorkerStatus
from . import wording
from .gauges import Gauge
from .stream import printable


def roster(
    workers: Sequence[WorkerStatus], gauges: Sequence[Gauge], best: int | None, width: int, height: int, marks: str
) -> list[Text]:
    """`marks` are the characters for a worker at the best cost, above it, and without a solution."""
    if not workers or height < 2:
        return []
    styles = ["red" if not worker.running else "green" if _is_best(worker, best) else "" for worker in workers]
    bests = [_cost(worker.fewest_hard, worker.best_cost) for worker in workers]
    if len(workers) <= (height - 1) * max(width // 60, 1):
        heading, *rows = _table(workers, gauges, bests)
        if lines := _fold(rows, styles, width, height - 1, 3, tall=True):
            columns = -(-len(rows) // len(lines))
            return [Text("   ".join([heading] * columns), "bold"), *lines]
    digits, cost_width = len(str(len(workers) - 1)), max(map(len, bests))
    named = [f"{index:>{digits}} {w.engine:<10} {bests[index]:>{cost_width}}" for index, w in enumerate(workers)]
    excesses = [
        cost if best is None or worker.best_cost is None else f"+{wording.amount(max(worker.best_cost - best, 0))}"
        for worker, cost in zip(workers, bests, strict=True)
    ]
    dots = [marks[0 if _is_best(worker, best) else 1 + (worker.best_cost is None)] for worker in workers]
    for cells, gap, legend in (
        (named, 3, "best costs"),
        (bests, 1, "best costs"),
        (excesses, 1, "over the best"),
        (dots, 0, f"{marks[0]} at the best"),
    ):
        if lines := _fold(cells, styles, width, height - 1, gap, tall=False):
            return [Text(f"{legend}: {_totals(workers, gauges)}", "bold"), *lines]
    return [Text(_totals(workers, gauges), "bold")]


def node_rows(
    nodes: Sequence[NodeStatus], workers: Sequence[WorkerStatus], gauges: Sequence[Gauge], height: int
) -> list[Text]:
    lines = []
    for node in nodes[: height if len(nodes) <= height else height - 1]:
        own = [(worker, gauge) for worker, gauge in zip(workers, gauges, strict=False) if worker.node == node.address]
        best = min((worker.best_cost for worker, _ in own if worker.best_cost is not None), default="-")
        rate = wording.amount(sum(gauge.flip_rate for _, gauge in own))
        figures = f"{wording.counted(len(own), 'worker')}  best {best}  {rate} flips/s"
        style = "red" if node.state == "lost" else "blue"
        lines.append(Text(f"node {printable(node.address)}  {node.state:<9} {figures}", style))
    if len(nodes) > height:
        states = Counter(node.state for node in nodes[height - 1 :])
        lines.append(Text("more nodes: " + ", ".join(f"{count} {state}" for state, count in states.items()), "blue"))
    return lines


def _is_best(worker: WorkerStatus, best: int | None) -> bool:
    return worker.best_cost is not None and best is not None and worker.best_cost <= best


def _cost(hard: int | None, cost: int | None) -> str:
    if hard:
        return f"{hard} hard"
    return "-" if cost is None else str(cost) if cost < 10**10 else f"{cost:.4e}"


def _table(workers: Sequence[WorkerStatus], gauges: Sequence[Gauge], bests: list[str]) -> list[str]:
    rows = [("#", "engine", "seed", "now", "best", "flips/s", "CPU", "memory")]
    for index, (worker, gauge) in enumerate(zip(workers, gauges, strict=False)):
        cpu = "-" if gauge.cpu is None else f"{gauge.cpu:.0%}"
        memory = "-" if gauge.memory is None else f"{wording.amount(gauge.memory)}B"
        now, rate = _cost(worker.violated_hard, worker.cost), wording.amount(gauge.flip_rate)
        rows.append((str(index), worker.engine, str(worker.seed), now, bests[index], rate, cpu, memory))
    least = (2, 10, 9, 6, 6, 7, 4, 6)  # so that the columns do not jump
    widths = [max(floor, *map(len, column)) for floor, column in zip(least, zip(*rows, strict=True), strict=True)]
    return [
        "  ".join(cell.ljust(widths[1]) if place == 1 else cell.rjust(widths[place]) for place, cell in enumerate(row))
        for row in rows
    ]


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


def _totals(workers: Sequence[WorkerStatus], gauges: Sequence[Gauge]) -> str:
    engines = Counter(worker.engine for worker in workers).most_common()
    cpu = [gauge.cpu for gauge in gauges if gauge.cpu is not None]
    memory = [gauge.memory for gauge in gauges if gauge.memory is not None]
    use = f"; each {sum(cpu) / len(cpu):.0%} CPU, {wording.amount(max(memory))}B" if cpu and memory else ""
    return ", ".join(f"{count} {engine}" for engine, count in engines) + use
