"""The subsolvers that call a SAT solver."""
