"""What can be read from the clauses: cliques, parities, components, and orders of the variables."""
