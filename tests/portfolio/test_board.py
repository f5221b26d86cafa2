import os
import random
import signal

import numpy as np
from helpers import wait_for

from proms_parallel.exchange.board import Board


def test_a_reader_never_sees_a_torn_message_and_a_killed_writer_leaves_a_whole_one():
    rng, seen = random.Random(1), set()
    for _ in range(15):
        mailbox = Board(1, 800_000, 1).solutions[0]
        if (pid := os.fork()) == 0:
            try:
                for number in range(10**9):
                    mailbox.write((number, bytes([number % 256]) * 100_000))
            finally:
                os._exit(1)
        try:
            wait_for(mailbox.read)
            messages = [mailbox.read() for _ in range(rng.randrange(1, 200))]
        finally:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
        for number, payload in [*messages, mailbox.read()]:
            assert payload == bytes([number % 256]) * 100_000
            seen.add(number)
        mailbox.write((-1, b"from its replacement"))
        assert mailbox.read()[0] == -1
    assert len(seen) > 1


def test_a_ring_keeps_the_latest_messages():
    rings, cursors = Board(2, 8, 1).rings, np.zeros(3, np.int64)
    for number in range(100):
        rings.append(1, (number,))
    rings.append(1, (bytes(10_000),))
    assert rings.read(cursors) == [(1, (number,)) for number in range(36, 100)]
    assert rings.read(cursors) == []
