"""The client's side: one backend made of all the nodes. Its coroutines run on the Dask client's event loop."""

from __future__ import annotations

import asyncio
import contextlib
import os
import pickle
import queue
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...errors import ClusterError
from ...exchange.exchange import Candidate
from ...exchange.facts import Fact
from ...model.version import __version__, build_name
from ...portfolio.messages import (
    Contribution,
    Instruction,
    Job,
    NodeStatus,
    Update,
    WorkerStatus,
    beats,
    lowest,
)
from . import node

CALLS_A_SECOND = 400  # to all nodes together, as far as the lease allows
SHORTEST_PAUSE, LONGEST_PAUSE = 0.4, node.LEASE_SECONDS / 2
REPLY_SECONDS = 5.0
FIRST_NODE_SECONDS = 3.0
STOP_SECONDS = 0.4  # for the last reports, besides the time to call every node
UPLOADS = 8  # at a time, since each passes through the scheduler's memory
MAX_STARTS = 4  # of one address

_own_build = cache(build_name)


async def _call(client: Any, address: str, function: Callable[..., Any], *arguments: Any, seconds: float) -> Any:
    replies = await asyncio.wait_for(client.run(function, *arguments, workers=[address]), seconds)
    return replies[address]


async def poll_node(client: Any, address: str, run_id: str, order: Instruction) -> Update | None:
    message = {"op": node.POLL_OPERATION, "run_id": run_id, "order": pickle.dumps(order, 5)}
    call = client.scheduler.broadcast(msg=message, workers=[address], on_error="ignore")
    replies = await asyncio.wait_for(call, REPLY_SECONDS)
    update: Update | None = pickle.loads(replies[address]) if address in replies else None
    return update


async def _threads(client: Any) -> dict[str, int]:
    return dict(await asyncio.wait_for(client.nthreads(), REPLY_SECONDS))


async def _usable_cores(client: Any, address: str, threads: int) -> int:
    try:
        version, cores = await _call(client, address, node.describe, seconds=2 * REPLY_SECONDS)
    except (ImportError, AttributeError):
        raise ClusterError(f"node {address} does not have proms-parallel {__version__} installed") from None
    if version != _own_build():
        raise ClusterError(f"node {address} has proms-parallel version {version}, but this is {_own_build()}")
    return max(min(threads, int(cores)), 1)


def usable_nodes(client: Any) -> dict[str, int]:
    """The nodes present at the start, with their cores. Refuses an empty or a mixed cluster."""

    async def survey() -> dict[str, int]:
        until = time.monotonic() + FIRST_NODE_SECONDS
        while not (threads := await _threads(client)):
            if time.monotonic() > until:
                raise ClusterError(f"the cluster at {client.scheduler.address} has no workers")
            await asyncio.sleep(0.1)
        asked = {address: asyncio.create_task(_usable_cores(client, address, n)) for address, n in threads.items()}
        await asyncio.wait(asked.values(), timeout=REPLY_SECONDS)
        errors = {address: task.exception() for address, task in asked.items() if not task.cancel()}
        # A node that is slow or gone is left to join later.
        return {
            address: asked[address].result()
            for address, error in errors.items()
            if not error or isinstance(error, ClusterError)
        }

    try:
        return dict(client.sync(survey))
    except OSError as error:
        raise ClusterError(f"the Dask scheduler does not answer: {error}") from None


@dataclass
class NodeLink:
    """A node's part in this run."""

    address: str
    first_worker: int
    workers: tuple[WorkerStatus, ...]
    contributions: tuple[Contribution, ...] = ()
    ended: str | None = None
    search_began: float | None = None  # on our clock

    @property
    def state(self) -> str:
        if self.ended:
            return "lost" if self.ended == "workers_failed" else "finished"
        return "starting" if self.search_began is None else "searching"


class ClusterBackend:
    def __init__(self, client: Any, job: Job, nodes: dict[str, int], tick: Callable[[], None]) -> None:
        self.client, self.options, self.first_nodes = client, job.options, nodes
        self.run_id = os.urandom(8).hex()
        job = job._replace(problem=job.presolved(tick), options=job.options.for_workers())
        self.payload = _compress(pickle.dumps(job, 5), tick)
        self.links: list[NodeLink] = []
        self.candidates: list[Candidate] = []
        self.known = Update()
        self.origin: float | None = None
        self.stopped_at: float | None = None
        # The event loop reads `order` and fills `inbox`. All else belongs to one side.
        self.order, self.ordered_at = Instruction(0.0, None, 0), 0.0
        self.inbox: queue.SimpleQueue[tuple[NodeLink | None, Update, float]] = queue.SimpleQueue()
        self.stopping, self.uploads = asyncio.Event(), asyncio.Semaphore(UPLOADS)
        self.facts: list[tuple[NodeLink, Fact]] = []  # the logs of all nodes, which the event loop passes round
        self.watcher: Any = None
        self.numbered = self.node_count = 0
        self.present: set[str] = set()  # the nodes that the scheduler knows

    def poll(self, order: Instruction, patience: float) -> Update:
        self.order, self.ordered_at = order, time.monotonic()
        loop = self.client.loop.asyncio_loop if self.client.loop else None
        if order.stop and self.stopped_at is None:
            self.stopped_at = time.monotonic()
            if self.watcher and loop:
                with contextlib.suppress(Exception):
                    loop.call_soon_threadsafe(self.stopping.set)
                    self.watcher.result(STOP_SECONDS + self.node_count / CALLS_A_SECOND)
        elif not self.watcher and loop and not order.stop:
            self.watcher = asyncio.run_coroutine_threadsafe(self._watch(), loop)
        self.known = self.known._replace(notes=(), warnings=(), miss=None)
        with contextlib.suppress(queue.Empty):
            self._absorb(*self.inbox.get(not (order.stop or self.candidates), patience))
            while True:
                self._absorb(*self.inbox.get_nowait())
        return self._update(order)

    def close(self) -> None:
        self.poll(self.order._replace(stop=True), 0.0)
        if self.watcher:
            self.watcher.cancel()

    def _absorb(self, link: NodeLink | None, update: Update, arrived: float) -> None:
        prefix = f"node {link.address}: " if link else ""
        self.known = self.known._replace(
            bound=max(self.known.bound, update.bound),
            closed_at=lowest(self.known.closed_at, update.closed_at),
            notes=self.known.notes + tuple(prefix + text for text in update.notes),
            warnings=self.known.warnings + tuple(prefix + text for text in update.warnings),
            miss=update.miss or self.known.miss,
            decomposition=update.decomposition or self.known.decomposition,
            ended=self.known.ended if link else update.ended or self.known.ended,
        )
        if not link:
            return
        if not any(link is other for other in self.links):
            self.links.append(link)
        if update.workers:
            link.workers = tuple(worker._replace(pid=None, helpers=(), node=link.address) for worker in update.workers)
        link.contributions = update.contributions or link.contributions
        if update.search_seconds and link.search_began is None:
            link.search_began = arrived - update.search_seconds
            self.origin = self.origin or link.search_began
        if candidate := update.candidate:
            late = max((link.search_began or 0.0) - (self.origin or 0.0), 0.0)
            history = tuple((seconds + late, cost) for seconds, cost in candidate.history)
            self.candidates.append(candidate._replace(seconds=candidate.seconds + late, history=history))
        if update.ended:
            link.ended = update.ended
            link.workers = tuple(worker._replace(running=False) for worker in link.workers)

    def _update(self, order: Instruction) -> Update:
        self.candidates = [found for found in self.candidates if beats(found, order.best, self.options.repeatable)]
        self.candidates.sort(key=lambda found: (found.cost, found.worker), reverse=True)
        candidate = self.candidates.pop() if self.candidates and order.collect else None
        ended = self.known.ended
        # With all nodes lost, a run with a cutoff waits for new ones.
        if self.links and all(link.ended for link in self.links):
            ended = ended or next((link.ended for link in self.links if link.state == "finished"), None)
            ended = ended or ("workers_failed" if order.seconds_left == float("inf") else None)
        return self.known._replace(
            candidate=candidate,
            workers=tuple(worker for link in self.links for worker in link.workers),
            contributions=tuple(part for link in self.links for part in link.contributions),
            nodes=tuple(NodeStatus(link.address, link.state) for link in self.links),
            search_seconds=(self.stopped_at or time.monotonic()) - self.origin if self.origin else 0.0,
            ended=None if self.candidates or candidate else ended,
        )

    def _post(self, link: NodeLink | None, update: Update) -> None:
        self.inbox.put((link, update, time.monotonic()))

    async def _pause(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.stopping.wait(), seconds)

    async def _watch(self) -> None:
        """Give every node work, those that join later too."""
        tasks: dict[str, asyncio.Task[bool]] = {}
        starts: dict[str, int] = {}
        try:
            while not self.stopping.is_set():
                try:
                    threads = await _threads(self.client)
                except Exception:
                    self._post(None, Update(warnings=("the Dask scheduler was lost",), ended="cluster_lost"))
                    return
                self.node_count, self.present = len(threads), set(threads)
                for address in sorted(threads):
                    task = tasks.get(address)
                    if (not task or (task.done() and task.result())) and starts.get(address, 0) < MAX_STARTS:
                        starts[address] = starts.get(address, 0) + 1
                        tasks[address] = asyncio.create_task(self._enlist(address, threads[address]))
                await self._pause(0.5)
            await asyncio.gather(*tasks.values())
        finally:
            for task in tasks.values():
                task.cancel()

    async def _enlist(self, address: str, threads: int) -> bool:
        """Keep one node at work. Return whether it is worth starting again."""
        link = None
        try:
            cores = self.first_nodes.get(address) or await _usable_cores(self.client, address, threads)
            jobs = self.options.jobs or cores
            link = NodeLink(address, self.numbered, (WorkerStatus("", 0, "", running=True, node=address),) * jobs)
            self.numbered += jobs
            self._post(link, Update())
            async with self.uploads:
                seconds = REPLY_SECONDS + len(self.payload) / 1e6
                arguments = (self.run_id, self.payload, jobs, link.first_worker, self._order_now(None))
                await _call(self.client, address, node.start, *arguments, seconds=seconds)
            await self._converse(link)
        except ClusterError as error:
            self._post(None, Update(warnings=(f"{error}; it gets no work",)))
        except Exception:
            warnings = () if self.stopping.is_set() else ("lost; what it had reported is kept",)
            if link:
                self._post(link, Update(warnings=warnings, ended="workers_failed"))
            return True
        return False

    async def _converse(self, link: NodeLink) -> None:
        sent: Candidate | None = None
        pause, passed_on = 0.05, 0
        while True:
            best = self.order.best
            facts = tuple(fact for writer, fact in self.facts[passed_on:] if writer is not link)
            order, passed_on = self._order_now(sent)._replace(facts=facts), len(self.facts)
            update = await self._poll_while_present(link.address, order)
            if update is None:
                raise ConnectionError
            sent = best
            self.facts += [(link, fact) for fact in update.facts]
            self._post(link, update)
            if update.ended:
                return
            pause = min(1.2 * pause, max(SHORTEST_PAUSE, min(self.node_count / CALLS_A_SECOND, LONGEST_PAUSE)))
            await (asyncio.sleep(0.03) if order.stop else self._pause(pause))

    async def _poll_while_present(self, address: str, order: Instruction) -> Update | None:
        """A call to a dead node keeps trying to connect, long after the scheduler has dropped it."""
        call = asyncio.create_task(poll_node(self.client, address, self.run_id, order))
        try:
            while not call.done() and address in self.present:
                await asyncio.wait([call], timeout=0.1)
            return call.result() if call.done() else None
        finally:
            call.cancel()

    def _order_now(self, sent: Candidate | None) -> Instruction:
        order = self.order
        best = order.best._replace(bits=b"") if order.best and order.best is sent else order.best
        return order._replace(
            seconds_left=order.seconds_left - (time.monotonic() - self.ordered_at), best=best, collect=True
        )


def _compress(data: bytes, tick: Callable[[], None]) -> bytes:
    compressor, step = zlib.compressobj(1), 1 << 22
    pieces = []
    for first in range(0, len(data), step):
        tick()
        pieces.append(compressor.compress(memoryview(data)[first : first + step]))
    return b"".join([*pieces, compressor.flush()])
