"""Chooses the encoding, the method and the split of epsilon."""
