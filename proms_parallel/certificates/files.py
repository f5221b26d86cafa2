"""What a certificate's folder holds, and what that proves."""

from __future__ import annotations

from typing import NamedTuple

from ..model.weights import Cost

FORMULA, PROOF = "formula.opb", "proof.pbp"


class Proved(NamedTuple):
    """Bounds on the optimum. None stands for infinity."""

    lower: Cost | None
    upper: Cost | None
    size: int  # of the proof, in bytes
