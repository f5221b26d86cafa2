"""Telling a frozen worker from one in a long call."""

import os
import signal
import time

import pytest

from proms_parallel import processes


@pytest.mark.parametrize("stopped", [False, True])
def test_a_silent_worker_is_frozen_only_if_it_does_not_run(monkeypatch, stopped):
    child = processes.Process.fork(lambda _: sum(range(10**12)))
    try:
        if stopped:
            os.kill(child.pid, signal.SIGSTOP)
            os.waitid(os.P_PID, child.pid, os.WSTOPPED)
        clock = iter(range(0, 10**9, 1000))  # every look comes 1,000 s after the last
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", lambda: next(clock))
            verdicts = [child.is_frozen(0) for _ in range(6)]
        assert any(verdicts) == stopped
    finally:
        child.end()
