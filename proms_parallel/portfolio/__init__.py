"""Subsolvers in parallel: who runs what, what they share, and the coordinator that checks what they find."""
