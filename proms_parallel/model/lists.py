"""What may stand for a list. Python iterates over dicts, graphs and bytes too, but not over what their owner means."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import InputError


def is_graph(thing: Any) -> bool:
    """As networkx has them."""
    return hasattr(thing, "nodes") and hasattr(thing, "edges")


def require_list(thing: Any, what: str, for_a_dict: str = "") -> None:
    if is_graph(thing):
        raise InputError(f"{what} must be a list, not a graph; for its maximum cut, use Formula.from_graph")
    if isinstance(thing, Mapping):
        raise InputError(f"{what} must be a list, not a dict{for_a_dict and '; '}{for_a_dict}")
    if isinstance(thing, str | bytes | bytearray):
        raise InputError(f"{what} must be a list, not text; Formula.read reads files")


def require_order(thing: Any, what: str) -> None:
    if isinstance(thing, set | frozenset):
        raise InputError(f"{what} must be a list, as a set has no order")
