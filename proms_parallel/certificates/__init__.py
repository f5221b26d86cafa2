"""Certificates: a second pass proves what a run has found, in steps that a third party can check."""
