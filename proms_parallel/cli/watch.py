"""`proms-par watch`: the display of a run that is going on elsewhere, through its report alone."""

from __future__ import annotations

import os
import time
from typing import Any

from ..display import open_display, wording
from ..errors import InputError, PromsError
from ..jobs.reporting import Reported, load_report
from ..jobs.run import checked_options
from ..signals import take_signals

LOOK_SECONDS = 0.25
MISSING_SECONDS = 5.0  # that it waits for a run which was started together with it
STALE_SECONDS = 15.0
UNCHANGED_SECONDS = 5.0  # before an old time stamp is believed, since two machines' clocks may differ


class _Follower:
    def __init__(self, path: str, stops: list[int]) -> None:
        self.path, until = path, time.monotonic() + MISSING_SECONDS
        while path != "-" and not os.path.lexists(path) and time.monotonic() < until and not stops:
            time.sleep(0.05)
        self._stamp = self._look()
        self.reported: Reported = load_report(path)
        self.changed_at = time.monotonic()
        self._first_age = max(time.time() - (self.reported.written_at or 0.0), 0.0)

    def _look(self) -> object:
        """Opening the file makes a network file system look again, which stat alone may not."""
        try:
            descriptor = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError:
            return None
        status = os.fstat(descriptor)
        os.close(descriptor)
        return status.st_ino, status.st_mtime_ns, status.st_size

    def refresh(self) -> None:
        if (stamp := self._look()) not in (self._stamp, None):
            try:
                self.reported = load_report(self.path)
            except InputError:  # as while something copies it here
                return
            self._stamp, self.changed_at, self._first_age = stamp, time.monotonic(), 0.0

    def staleness(self) -> str:
        unchanged = time.monotonic() - self.changed_at
        if unchanged < UNCHANGED_SECONDS or unchanged + self._first_age < STALE_SECONDS:
            return ""
        return (
            f"the report is stale: unchanged for {wording.duration(unchanged + self._first_age)}; was the run killed?"
        )


def watch(arguments: dict[str, Any]) -> int:
    mode, stops = checked_options(arguments, as_flags=True).display, list[int]()
    take_signals(stops.append)
    follower = _Follower(arguments["report"], stops)
    with open_display(mode, follower.reported.name, in_command=True, is_watching=True) as display:
        while follower.reported.written_at is not None:
            run, display.alert = follower.reported.progress, follower.staleness()
            if run.features:
                display.tick(run)
            else:
                display.loading(run, "reading", 0, 0)
            if stops or run.stop_reason:  # the q key
                return 0
            # On a screen it waits on, for a job that is requeued.
            if display.alert and not display.fills_terminal:
                raise PromsError(f"{follower.path}: {display.alert}")
            time.sleep(LOOK_SECONDS)
            follower.refresh()
        display.finish(follower.reported.progress)
    return 0
