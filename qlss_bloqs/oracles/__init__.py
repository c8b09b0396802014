"""U_A and U_b: circuits that encode a matrix and prepare a vector."""
