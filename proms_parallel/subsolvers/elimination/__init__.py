"""Exact solutions of problems of small width: bucket elimination, with cubes on a separator (Dechter)."""
