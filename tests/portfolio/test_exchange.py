"""What one worker posts, the others hear, whenever it dies."""

import os
import random
import signal

import numpy as np

from proms_parallel.exchange.board import Board
from proms_parallel.exchange.exchange import Exchange
from proms_parallel.exchange.facts import CubeDone


def model_of(number, variables):
    return (np.arange(variables + 1) % (number % 7 + 2) == 1).astype(np.uint8)


def test_solutions_bounds_the_pool_and_the_log_cross_without_a_coordinator():
    board = Board(3, 10, 1)
    one, other, deaf = (Exchange(board, slot, 9, slot < 2) for slot in range(3))
    one.offer(7, model_of(0, 9))
    one.raise_bound(2)
    one.keep_as_elite(8, model_of(1, 9))
    other.keep_as_elite(8, model_of(1, 9))
    one.post(CubeDone(0, 0, 7, (1, -2)))
    for exchange in (other, deaf):
        exchange.refresh()
    assert (other.cost, other.model.tolist(), other.lower_bound) == (7, model_of(0, 9).tolist(), 2)
    assert other.facts == one.facts == [CubeDone(0, 0, 7, (1, -2))]
    assert [cost for cost, _ in other.elite()] == [7, 8]
    assert (deaf.cost, deaf.lower_bound, deaf.facts, deaf.elite()) == (None, 0, [], [])


def test_a_full_log_says_so_and_keeps_what_it_has():
    exchange = Exchange(Board(1, 10, 1), 0, 9, True)
    written = 0
    while exchange.post(CubeDone(0, 0, None, tuple(range(written, written + 5000)))):
        written += 1
    assert [fact.cube[0] for fact in exchange.facts] == list(range(written)) != []


def test_a_writer_that_is_killed_in_any_write_leaves_all_of_it_consistent():
    rng, variables, costs = random.Random(1), 400_000, set()
    for _ in range(25):
        board = Board(2, variables + 1, 1)
        reader = Exchange(board, 1, variables, True)
        if (pid := os.fork()) == 0:
            try:
                writer, models = Exchange(board, 0, variables, True), [model_of(n, variables) for n in range(7)]
                for cost in range(10**9, 0, -1):
                    writer.offer(cost, models[cost % 7])
                    writer.keep_as_elite(cost + 1, models[(cost + 1) % 7])
                    writer.post(CubeDone(0, 0, cost, (cost,) * 300))
            finally:
                os._exit(1)
        try:
            wanted = rng.randrange(1, 30)
            while len(reader.facts) < wanted:
                reader.refresh()
        finally:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
        Exchange(board, 0, variables, True).post(CubeDone(0, 0, None, ()))
        reader.refresh()
        *counted, last = reader.facts
        assert counted == [CubeDone(0, 0, cost, (cost,) * 300) for cost in range(10**9, 10**9 - len(counted), -1)]
        assert last == CubeDone(0, 0, None, ()) and reader.cost <= counted[-1].below
        assert all(np.array_equal(model, model_of(cost, variables)) for cost, model in reader.elite())
        costs.add(reader.cost)
    assert len(costs) > 5
