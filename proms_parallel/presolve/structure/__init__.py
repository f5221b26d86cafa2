"""The model behind an encoding, read from its clauses: decisions and their scopes, cost tables, log-encoded values."""
