import os

from helpers import to_fixed, wait_for

from proms_parallel.backends.local import LocalBackend
from proms_parallel.jobs.run import checked_options
from proms_parallel.portfolio.messages import Instruction, Job


def test_a_worker_that_ends_during_a_poll_is_heard_before_the_run_ends(monkeypatch):
    backend = LocalBackend(Job(to_fixed([(1, [1]), (2, [-1])]), checked_options({"jobs": 1})))
    inspect, work, (gate, opener) = backend._inspect, backend._work, os.pipe()

    def inspect_until_it_has_ended():
        os.write(opener, b".")
        wait_for(lambda: inspect() or not backend.processes)

    monkeypatch.setattr(backend, "_inspect", inspect_until_it_has_ended)
    monkeypatch.setattr(backend, "_work", lambda *given: os.read(gate, 1) and work(*given))
    try:
        update = backend.poll(Instruction(30.0, None, 0), 0.0)
    finally:
        backend.close()
    assert (update.ended, update.bound.value, update.candidate.cost) == (None, 1, 1)
