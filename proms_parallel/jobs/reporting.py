"""A run's progress as a report, and back, for those who follow it from elsewhere."""

from __future__ import annotations

import math
import os
import time
from dataclasses import asdict, fields
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..formats.report import read_report, report_text
from ..formats.solution import bits, model_style
from ..model.arrays import COMPILED
from ..model.result import Solution
from ..model.version import __version__
from ..model.weights import Cost
from ..options import Options
from ..portfolio.messages import Contribution, Decomposition, NodeStatus, WorkerStatus
from ..portfolio.progress import Progress, Trace, thinned
from ..presolve.features import Features

RUNNING_TRACE = 500
RESULT_KEYS = "status cost lower_bound stop_reason seed confirmations flips read_seconds search_seconds seconds_to_best"


def report_of(run: Progress, path: str | None, sha256: str | None, with_models: bool) -> bytes:
    result, options, features = run.result(lists_violated=False), run.options, run.features
    settings = {
        option.name: getattr(options, option.name) for option in fields(options) if option.name != "set" or options.set
    }
    settings.update(
        model=model_style(options.model, run.formula),
        time=options.cutoff,
        jobs=options.jobs or len(result.workers) or None,
    )
    if options.scheduler is not None and not isinstance(options.scheduler, str):
        settings["scheduler"] = options.scheduler.scheduler.address
    sizes = {size: getattr(features, size, None) for size in ("variables", "clauses", "hard")}
    models = [bits(solution.values).decode() if with_models else None for solution in run.solutions]
    steps = len(run.trace) + len(run.bound_trace) if run.stop_reason else RUNNING_TRACE
    return report_text(
        {
            "version": __version__,
            "compiled": COMPILED,
            "input": {"path": path, "sha256": sha256, **sizes, "meaning": run.meaning},
            "options": {name: None if value == math.inf else value for name, value in settings.items()},
            **{key: getattr(result, key) for key in RESULT_KEYS.split()},
            "stop_reason": run.stop_reason,
            "bound_by": result.bound_by,
            "bound_is_exact": result.bound_is_exact,
            "solutions_are_best": result.solutions_are_best,
            **({"costs": result.costs} if run.formula and run.formula.ranks else {}),
            **({"integers": integers} if (integers := _integers(run)) else {}),
            "nearest_miss": result.nearest_miss,
            "trace": thinned(run.trace, steps),
            "bound_trace": thinned(run.bound_trace, steps),
            "workers": [asdict(worker) for worker in result.workers],
            "subsolvers": [part._asdict() for part in run.contributions if part.seconds],
            "proof_estimate": run.proof._asdict() if run.proof and run.status != "optimum" else None,
            "presolve": run.decomposition
            and {**run.decomposition._asdict(), "removed": dict(run.decomposition.removed)},
            "first_moment_estimate": features.estimate if features else None,
            "live": None if run.stop_reason else _live(run),
            "solutions": [
                {"cost": one.cost, "seconds": one.seconds, "worker": one.worker, "engine": one.engine, "model": model}
                for one, model in zip(run.solutions, models, strict=True)
            ],
            **({"variable_names": names} if with_models and run.formula and (names := run.formula.all_names()) else {}),
            "model": models[0] if models else None,
        }
    )


def _integers(run: Progress) -> dict[str, Cost]:
    integers = run.formula.integers if run.formula else ()
    return {one.name: run.best.value(one) for one in integers if one.name and run.best}


def _live(run: Progress) -> dict[str, object]:
    return {
        "written_at": time.time(),
        "host": os.uname().nodename,
        "pid": os.getpid(),
        "elapsed": time.monotonic() - run.began,
        "cutoff": run.deadline - run.began if run.deadline < math.inf else None,
        "features": run.features._asdict() if run.features else None,
        "workers": [worker._asdict() for worker in run.workers],
        "nodes": run.nodes,
        "level": run.level,
    }


class Reported(NamedTuple):
    name: str  # of the formula
    progress: Progress  # without models
    written_at: float | None  # on the writer's calendar clock; None once the run has ended


def load_report(path: str) -> Reported:
    report = read_report(path)
    try:
        live = report.get("live") or {}
        written_at = None if report["stop_reason"] else float(live.get("written_at") or os.path.getmtime(path))
        return Reported(str(report["input"]["path"] or "formula"), _progress(report, live), written_at)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, ArithmeticError) as error:
        raise InputError(f"{path}: the report is damaged ({type(error).__name__}: {error})") from None


def _progress(report: dict[str, Any], live: dict[str, Any]) -> Progress:
    """Keys that the first release did not write may be missing."""
    searched, source = float(report["search_seconds"]), report["input"]
    elapsed = float(live.get("elapsed") or float(report["read_seconds"]) + searched)
    cutoff, budget = float(live.get("cutoff") or report["options"]["time"] or math.inf), report["options"]["max_flips"]
    run = Progress(Options(seed=int(report["seed"]), time=cutoff, max_flips=budget), (), time.monotonic() - elapsed)
    run.stop_reason, run.search_seconds, run.meaning = report["stop_reason"], searched, source.get("meaning", "cost")
    run.unsatisfiable, run.nearest_miss = report["status"] == "unsatisfiable", report.get("nearest_miss")
    run.trace = _trace(report["trace"])
    run.bound_trace = _trace(report.get("bound_trace") or [(searched, report["lower_bound"])])
    run.bound_by, run.bound_is_exact = report.get("bound_by"), report.get("bound_is_exact", True)
    run.contributions = tuple(_record(Contribution, part) for part in report.get("subsolvers", ()))
    if parts := report.get("presolve"):
        gaps = tuple((int(size), gap and _cost(gap)) for size, gap in parts["open"])
        run.decomposition = _record(Decomposition, parts)._replace(open=gaps)
    run.nodes = tuple(NodeStatus(*node) for node in live.get("nodes", ()))
    run.level = (int(live["level"][0]), int(live["level"][1])) if live.get("level") else None
    if live.get("features"):
        run.features = _record(Features, live["features"])
    elif source["variables"] is not None:
        run.features = Features(source["variables"], source["clauses"], hard=source["hard"])
    workers = [_record(WorkerStatus, worker)._replace(pid=None) for worker in live.get("workers") or report["workers"]]
    if report["cost"] is not None:
        cost = _cost(report["cost"])
        finders = [number for number, worker in enumerate(workers) if worker.best_cost == cost]
        guess = {"worker": finders[0], "engine": workers[finders[0]].engine} if finders else {"engine": "init"}
        about = (report.get("solutions") or [guess])[0]
        seconds, values = float(report["seconds_to_best"]), np.empty(0, np.bool_)
        run.solutions = [Solution(cost, seconds, about.get("worker"), str(about["engine"]), values)]
        if finders and not live:
            workers[finders[0]] = workers[finders[0]]._replace(hits=int(report["confirmations"]))
    if workers and not live and (outlook := report.get("proof_estimate")):
        workers[0] = workers[0]._replace(proof=_plain(list(outlook.values())))
    run.workers = tuple(workers)
    return run


def _cost(number: Any) -> Cost:
    if type(number) not in (int, Decimal):
        raise ValueError(f"{number!r} is no cost")
    return number if isinstance(number, Decimal) else int(number)


def _trace(steps: Any) -> Trace:
    return [(float(seconds), _cost(cost)) for seconds, cost in steps]


def _plain(value: Any) -> Any:
    return (
        tuple(map(_plain, value)) if isinstance(value, list) else float(value) if isinstance(value, Decimal) else value
    )


def _record(kind: Any, given: dict[str, Any]) -> Any:
    """A named tuple of the keys that it knows. Only costs stay decimal."""
    return kind(**{key: given[key] if "cost" in key else _plain(given[key]) for key in kind._fields if key in given})
