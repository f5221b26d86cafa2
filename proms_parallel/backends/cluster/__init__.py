"""The portfolio on a Dask cluster: one local crew on each Dask worker, which is called a node here.

The client calls every node a few times a second through the scheduler. That is no Dask task, so it is
never retried, stolen, or queued behind other work, and a node that is no longer called ends its
crew by itself. This is the only part that imports Dask, and only in connect().
"""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Iterator
from typing import Any

from ...errors import ClusterError
from ...portfolio.messages import Crew, Job

CONNECT_SECONDS = 3


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[Callable[[Job, Callable[[], None]], Crew]]:
    """Take an address or a Client, and give what starts a crew there. A caller's client is left open."""
    try:
        import distributed
    except ImportError:
        raise ClusterError("a cluster needs Dask: install this package with its extra, as .[cluster]") from None
    from .client import ClusterCrew, usable_nodes

    with contextlib.ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            client = stack.enter_context(_own_client(scheduler))
        elif client.asynchronous or client.status != "running":
            raise ClusterError("the Dask client must be running, and not asynchronous")
        nodes = usable_nodes(client)
        yield lambda job, tick: ClusterCrew(client, job, nodes, tick)


@contextlib.contextmanager
def _own_client(address: Any) -> Iterator[Any]:
    import dask.config
    import distributed

    # Dask waits 30 s by default. Any other value is the user's choice.
    configured = dask.config.get("distributed.comm.timeouts.connect")
    timeout = CONNECT_SECONDS if configured == "30s" else configured
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)  # it logs tracebacks for faults that we report in a line
    try:
        try:
            client = distributed.Client(address, timeout=timeout, set_as_default=False)
        except Exception as error:
            reason = str(error.__cause__ or error).partition("\n")[0] or type(error).__name__
            raise ClusterError(f"cannot reach the Dask scheduler at {address}: {reason}") from None
        try:
            yield client
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=0.3)
    finally:
        logger.setLevel(level)
