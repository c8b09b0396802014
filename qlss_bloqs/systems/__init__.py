"""Linear systems: stored matrices, built-in families, oracles, and the files they come in."""
