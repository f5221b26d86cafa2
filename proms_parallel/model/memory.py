"""About how much memory a formula takes."""

import contextlib
import gc
from collections.abc import Iterator

SMALL_MEMORY = 32 << 20  # needs below this are taken as met
MODEL_BYTES = 8  # a variable, used or not, for the copies of a model that are checked and printed


def memory_to_solve(variables: int, clauses: int, literals: int) -> int:
    """About what a formula, its clause store and one worker take."""
    return 40 * variables + 24 * clauses + 28 * literals


def format_bytes(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes millions of objects and no cycles. Each full collection would visit all of them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
