"""Attempts as unitary bloqs, and the measured procedures that repeat them."""
