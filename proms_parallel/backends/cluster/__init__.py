"""The portfolio on a Dask cluster: one local backend on each Dask worker, which is called a node here.

The client calls every node a few times a second through the scheduler. That is no Dask task, so it is
never retried, stolen, or queued behind other work, and a node that is no longer called ends its
backend by itself. This is the only part that imports Dask, and only in connect().
"""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from typing import Any

from ...errors import ClusterError
from ...portfolio.messages import Backend, Job

CONNECT_SECONDS = 3
CLOSE_SECONDS = 0.3  # that the answer waits for the client to close


class _Silence:
    """Mutes Dask while any client of ours exists: it logs tracebacks for faults that we report in a line."""

    def __init__(self) -> None:
        self._lock, self._clients = threading.Lock(), 0
        self._levels: dict[logging.Logger, int] = {}

    def begin(self) -> None:
        with self._lock:
            if not self._clients:
                # Dask gives some of its loggers a level of their own, which their parent's does not override.
                names = [name for name in list(logging.root.manager.loggerDict) if name.startswith("distributed.")]
                loggers = [logging.getLogger("distributed"), *(x for x in map(logging.getLogger, names) if x.level)]
                self._levels = {logger: logger.level for logger in loggers}
                for logger in loggers:
                    logger.setLevel(logging.CRITICAL + 1)
            self._clients += 1

    def end(self) -> None:
        with self._lock:
            self._clients -= 1
            if not self._clients:
                for logger, level in self._levels.items():
                    logger.setLevel(level)


_silence = _Silence()


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[Callable[[Job, Callable[[], None]], Backend]]:
    """Take an address or a Client, and give what starts a backend there. A caller's client is left open."""
    try:
        import distributed
    except ImportError:
        raise ClusterError("a cluster needs Dask: install this package with its extra, as .[cluster]") from None
    from .client import ClusterBackend, usable_nodes

    with contextlib.ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            client = stack.enter_context(_own_client(scheduler))
        elif client.asynchronous or client.status != "running":
            raise ClusterError("the Dask client must be running, and not asynchronous")
        nodes = usable_nodes(client)
        yield lambda job, tick: ClusterBackend(client, job, nodes, tick)


@contextlib.contextmanager
def _own_client(address: Any) -> Iterator[Any]:
    import dask.config
    import distributed

    # Dask waits 30 s by default. Any other value is the user's choice.
    configured = dask.config.get("distributed.comm.timeouts.connect")
    timeout = CONNECT_SECONDS if configured == "30s" else configured
    client = None
    _silence.begin()
    try:
        try:
            client = distributed.Client(address, timeout=timeout, set_as_default=False)
        except Exception as error:
            reason = str(error.__cause__ or error).partition("\n")[0] or type(error).__name__
            raise ClusterError(f"cannot reach the Dask scheduler at {address}: {reason}") from None
        yield client
    finally:
        closing = threading.Thread(target=_close, args=(client,), daemon=True)
        try:
            closing.start()
        except RuntimeError:  # the system allows no further thread
            _close(client)
        else:
            closing.join(CLOSE_SECONDS)


def _close(client: Any) -> None:
    """With the scheduler gone this can take seconds, and Dask logs to the last."""
    if client is not None:
        with contextlib.suppress(Exception):
            client.close()
    _silence.end()
