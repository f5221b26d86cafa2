import time

from helpers import to_fixed, wait_for

from proms_parallel.backends.local import LocalCrew
from proms_parallel.jobs.run import checked_options
from proms_parallel.portfolio.messages import Job, Order


def test_a_worker_that_ends_during_a_poll_is_heard_before_the_run_ends(monkeypatch):
    crew = LocalCrew(Job(to_fixed([(1, [1]), (2, [-1])]), checked_options({"jobs": 1})))
    inspect, work = crew._inspect, crew._work

    def inspect_until_it_has_ended():
        wait_for(lambda: inspect() or not crew.processes)

    monkeypatch.setattr(crew, "_inspect", inspect_until_it_has_ended)
    monkeypatch.setattr(crew, "_work", lambda *given: time.sleep(0.2) or work(*given))
    try:
        update = crew.poll(Order(30.0, None, 0), 0.0)
    finally:
        crew.close()
    assert (update.ended, update.lower_bound, update.candidate.cost) == (None, 1, 1)
