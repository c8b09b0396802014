"""The error budget, the price of a rotation, and the logical counts of any bloq."""
