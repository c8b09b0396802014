"""Bounds on a search that hold for every norm in a range. docs/certificate.md has the proofs."""
