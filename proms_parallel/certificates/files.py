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

    def implies(self, other: Proved) -> bool:
        is_as_high = self.lower is None or (other.lower is not None and self.lower >= other.lower)
        return is_as_high and (other.upper is None or (self.upper is not None and self.upper <= other.upper))
