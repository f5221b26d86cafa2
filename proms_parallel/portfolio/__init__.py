"""Running engines in parallel: who runs what, the shared board, the workers and their coordinator."""
