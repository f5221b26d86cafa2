"""Telling a frozen worker from one in a long call."""

import os
import signal
import time

import pytest

from proms_parallel.backends import process


@pytest.mark.parametrize("stopped", [False, True])
def test_a_silent_worker_is_frozen_only_if_it_does_not_run(monkeypatch, stopped):
    child = process.Process(lambda _: sum(range(10**12)), 0, doorbell := process.Doorbell())
    try:
        if stopped:
            os.kill(child.pid, signal.SIGSTOP)
        verdicts, clock = [], iter(range(0, 10**9, 1000))  # every look comes 1,000 s after the last
        for _ in range(6):
            time.sleep(0.05)
            with monkeypatch.context() as patch:
                patch.setattr(time, "monotonic", lambda: next(clock))
                verdicts.append(child.is_frozen(0))
        assert any(verdicts) == stopped
    finally:
        child.kill()
        child.reap(wait=True)
        doorbell.close()
