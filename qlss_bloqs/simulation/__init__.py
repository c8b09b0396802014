"""Runs a solver's plan, through Cirq or through matrix-vector products."""
