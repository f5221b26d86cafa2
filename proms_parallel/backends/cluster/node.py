"""What runs inside a Dask worker. The client calls these functions, which must return at once.

A Dask worker has threads and is a daemonic process, so its backend lives in a host process. That also
keeps the search out of the memory that Dask's nanny watches, and ends it when the worker dies.
"""

from __future__ import annotations

import pickle
import threading
import time
import zlib
from typing import Any

from ...errors import PromsError
from ...exchange.exchange import Candidate
from ...model import version
from ...portfolio.messages import Instruction, Job, Update, beats, lowest
from .. import machine
from ..hosted import HostedBackend, borrowed_host

LEASE_SECONDS = 4.0  # without a call from the client, after which the node stops
POLL_SECONDS = 0.1
POLL_OPERATION = "proms_poll"

_runs: dict[str, NodeRun] = {}


def describe() -> tuple[str, int]:
    """This node's build of the package, and the cores that it may use."""
    return version.build_name(), machine.allowed_cores()[0]


def start(run_id: str, payload: bytes, jobs: int, first_worker: int, order: Instruction, dask_worker: Any) -> None:
    dask_worker.handlers[POLL_OPERATION] = poll  # since Dask logs a line for each Client.run
    _runs[run_id] = run = NodeRun(run_id, order)
    threading.Thread(target=run.work, args=(payload, jobs, first_worker), name="proms-node", daemon=True).start()


def poll(run_id: str, order: bytes) -> bytes:
    """A pickled Update for a pickled Instruction; or None for an unknown run, as after its lease has run out."""
    run = _runs.get(run_id)
    return pickle.dumps(run.poll(pickle.loads(order)) if run else None, 5)


class LeaseOver(Exception):
    pass


class NodeRun:
    def __init__(self, run_id: str, order: Instruction) -> None:
        self.run_id = run_id
        self.lock = threading.Lock()
        self.order, self.heard_at = order, time.monotonic()
        self.update = Update()  # what is known, but for the notes, warnings and facts that were fetched

    def poll(self, order: Instruction) -> Update:
        with self.lock:
            # The client sends the best solution's bits to a node only once.
            if order.best and not order.best.bits:
                order = order._replace(best=self.order.best)
            self.order, self.heard_at = order._replace(facts=self.order.facts + order.facts), time.monotonic()
            update = self.update
            self.update = self.update._replace(candidate=None, notes=(), warnings=(), facts=(), miss=None)
            return update

    def work(self, payload: bytes, jobs: int, first_worker: int) -> None:
        try:
            job: Job = pickle.loads(zlib.decompress(payload))
            del payload
            job = job._replace(options=job.options.for_workers(jobs), first_worker=first_worker, has_peers=True)
            with borrowed_host(keep=False) as host:
                self._follow_orders(HostedBackend(host, job, self._require_lease), job.options.repeatable)
        except LeaseOver:
            self._merge(Update(ended="time"))
        except (PromsError, OSError, MemoryError) as error:
            self._merge(Update(warnings=(str(error) or "out of memory",), ended="workers_failed"))
        finally:
            while self.update.ended and time.monotonic() - self.heard_at < LEASE_SECONDS:
                time.sleep(POLL_SECONDS)  # for the client to fetch the last update
            if _runs.get(self.run_id) is self:
                del _runs[self.run_id]

    def _require_lease(self) -> None:
        if self.order.stop or time.monotonic() - self.heard_at > LEASE_SECONDS:
            raise LeaseOver

    def _follow_orders(self, backend: HostedBackend, repeatable: bool) -> None:
        own: Candidate | None = None
        while (silence := time.monotonic() - self.heard_at) <= LEASE_SECONDS:
            with self.lock:
                order, self.order = self.order, self.order._replace(facts=())
            best = own if own and beats(own, order.best, repeatable) else order.best
            update = backend.poll(order._replace(seconds_left=order.seconds_left - silence, best=best), POLL_SECONDS)
            own = update.candidate or own
            if order.stop:
                update = update._replace(ended=None if update.candidate else "time")
            self._merge(update)
            if update.ended:
                return

    def _merge(self, new: Update) -> None:
        with self.lock:
            old = self.update
            self.update = new._replace(
                candidate=new.candidate or old.candidate,
                miss=new.miss or old.miss,
                decomposition=new.decomposition or old.decomposition,
                bound=max(new.bound, old.bound),
                closed_at=lowest(new.closed_at, old.closed_at),
                workers=old.workers if new.workers is None else new.workers,
                contributions=new.contributions or old.contributions,
                facts=old.facts + new.facts,
                notes=old.notes + new.notes,
                warnings=old.warnings + new.warnings,
            )
