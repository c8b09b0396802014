"""Degrees, polynomials, phases, plans and their bounds; free of Qualtran and Cirq."""
