"""What the rest speaks of: a formula, its solutions, and the checker that stands between them."""
