"""Certificates of small formulas by one prover, for a finding that comes from brute force."""

from fractions import Fraction

import numpy as np

from proms_parallel.certificates.checking import check_certificate
from proms_parallel.certificates.writing import PROVERS, Certifier, RunResult
from proms_parallel.model.verify import check


def brute_force(formula):
    """The best values and their cost, or None twice."""
    best, table = (None, None), np.arange(2**formula.variables)[:, None] >> np.arange(formula.variables) & 1
    for values in table.astype(bool):
        verdict = check(formula, values)
        if not verdict.violated_hard and not verdict.is_over_top and (best[1] is None or verdict.cost < best[1]):
            best = values, verdict.cost
    return best


def certified(folder, formula, values, bound, provers=(*PROVERS, "reduced")):
    """What our checker makes of the certificate, as fractions."""
    certifier = Certifier(str(folder), formula, RunResult(values, bound, "", 0.0), provers)
    try:
        for _ in certifier.steps():
            pass
        claimed = certifier.finish()
    finally:
        certifier.close()
    proved = check_certificate(formula, str(folder), 2**30)
    assert proved == claimed
    return tuple(None if bound is None else Fraction(bound) for bound in proved[:2])
