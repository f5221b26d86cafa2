"""Pictures: cost and lower bound against time, and the run-time distributions of a batch."""

from __future__ import annotations

import contextlib
import io
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..errors import PromsError
from ..formats.text import printable
from ..jobs.comparison import Trial, by_configuration
from ..jobs.reporting import Reported
from ..model.weights import TOTAL_LIMIT, cost_text
from ..portfolio.progress import Progress, Trace, thinned
from . import wording
from .chart import EARLIEST, recent_start

MOST_STEPS = 300  # of a distribution
STYLE: Any = {"svg.fonttype": "none", "text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}


@contextlib.contextmanager
def _figure(width: float, lines: int, kind: str, content: io.BytesIO) -> Iterator[Figure]:
    """With a legend of so many lines."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as of a letter in a name that the font lacks
        yield (figure := Figure((width, 4 + 0.22 * lines), layout="constrained"))
        figure.legend(loc="outside lower left", frameon=False)
        figure.savefig(content, format=kind, dpi=130)


def distributions(trials: Sequence[Trial], kind: str) -> bytes:
    configurations = by_configuration(trials)
    with _figure(7, len(configurations), kind, content := io.BytesIO()) as figure:
        axes, first = figure.subplots(), max(min(one.seconds_to_best for one in trials), EARLIEST) / 1.5
        for number, (name, own) in enumerate(configurations.items()):
            times = sorted(max(one.seconds_to_best, first) for one in own if one.is_success)
            steps = thinned([(first, 0), *((at, count) for count, at in enumerate(times, 1))], MOST_STEPS)
            steps.append((max(steps[-1][0], *(one.seconds for one in own)), len(times)))
            line: Any = {"linestyle": ("-", "--", ":")[number // 10 % 3], "label": f" {printable(name)}"}
            axes.step(
                [at for at, _ in steps], [100 * int(count) / len(own) for _, count in steps], where="post", **line
            )
        _dress(axes, f"{len(trials):,} runs on {wording.counted(len({one.file for one in trials}), 'file')}", True)
        axes.set(ylabel="% of runs that have reached the best cost", ylim=(0, 101), yticks=range(0, 101, 20))
    return content.getvalue()


def picture(runs: dict[str, Reported], kind: str) -> bytes:
    """The whole run, and beside it the end, where runs differ."""
    with _figure(10, len(runs), kind, content := io.BytesIO()) as figure:
        whole, recent = figure.subplots(1, 2)
        progresses = [run.progress for run in runs.values()]
        first = max(min((run.trace[0][0] for run in progresses if run.trace), default=0.0), EARLIEST)
        starts = [recent_start(run.trace, run.search_seconds) if run.trace else first for run in progresses]
        for number, (path, (_, run, _)) in enumerate(runs.items()):
            colour, end = f"C{number % 10}", max(run.search_seconds, 2 * first)
            _draw(whole, run.trace, first, end, color=colour, label=f" {printable(path)}: {_outcome(run)}")
            _draw(whole, run.bound_trace, first, end, color=colour, linestyle="--", linewidth=1)
            _draw(recent, run.trace, starts[number], end, color=colour, marker=".")
        low, high = recent.get_ylim()
        for number, run in enumerate(progresses):
            if run.trace and run.lower_bound >= low - (high - low) / 2:  # a far one would flatten the costs
                late, end = starts[number], max(run.search_seconds, 2 * first)
                recent.set_ylim(min(low, float(run.lower_bound) - 0.05 * (high - low)), high)
                _draw(recent, run.bound_trace, late, end, color=f"C{number % 10}", linestyle="--", linewidth=1)
        whole.plot([], [], color="grey", linestyle="--", linewidth=1, label=" proven lower bound")
        for axes, title in ((whole, "the whole search"), (recent, "its last improvements")):
            _dress(axes, title, all(isinstance(run.lower_bound, int) for run in progresses))
        meanings = {run.meaning for run in progresses}
        whole.set_ylabel(wording.COST_LABELS.get(meanings.pop() if len(meanings) == 1 else "", "cost"))
        names = list(dict.fromkeys(os.path.basename(run.name) for run in runs.values()))
        figure.suptitle(printable(names[0]) if len(names) == 1 else f"{len(names)} formulas")
    return content.getvalue()


def _draw(axes: Any, trace: Trace, start: float, end: float, **style: Any) -> None:
    steps = [(start, cost) for seconds, cost in trace if seconds <= start][-1:]
    steps += [(seconds, cost) for seconds, cost in trace if seconds > start]
    steps += [(max(end, seconds), cost) for seconds, cost in steps[-1:]]
    if any(not -TOTAL_LIMIT < cost < TOTAL_LIMIT for _, cost in steps):
        raise PromsError("costs of 10^300 or more cannot be drawn")
    axes.plot(
        [seconds for seconds, _ in steps],
        [float(cost) for _, cost in steps],
        drawstyle="steps-post",
        markevery=slice(1, -1) if len(steps) < 60 else [],
        **style,
    )


def _dress(axes: Any, title: str, is_whole: bool) -> None:
    axes.set(xscale="log", xlabel="seconds of search")
    axes.set_title(title, fontsize="medium")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)) if high > 5 * low else MaxNLocator(6)
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=is_whole, min_n_ticks=1))
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.grid(alpha=0.25)


def _outcome(run: Progress) -> str:
    if not run.best:
        return "unsatisfiable" if run.unsatisfiable else "no feasible solution"
    bound = "optimal" if run.status == "optimum" else f"lower bound {cost_text(run.lower_bound)}"
    return f"cost {wording.named_cost(run.best.cost, run.meaning)} at {wording.duration(run.best.seconds)}, {bound}"
