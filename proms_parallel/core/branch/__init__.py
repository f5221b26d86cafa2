"""Branch and bound for small dense formulas, after MaxSatz (Li, Manyà and Planes) and akmaxsat (Kügel)."""
