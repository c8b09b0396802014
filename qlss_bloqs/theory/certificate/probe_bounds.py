"""Bounds on a probe's chance to lower the walk's position.

An offset here is ln(t / ||x-bar||) for the guess that the walk wants. A probe cannot guess outside
[1, 1 / sigma], so it may be clipped; the bounds allow for that, if the walk then applies `trust`.
"""

import math

import numpy as np

from qlss_bloqs.theory.certificate.schedule import Array

# Further out, the bounds are constant to machine precision and the odds would overflow.
_FAR = 100


def trust(overshoot: float) -> float:
    """The chance to follow a probe that points outwards, if ln t was clipped by `overshoot`."""
    return 1 - math.tanh(abs(overshoot))


def least_headroom(gap: Array, sigma: float, mix: float | None) -> Array:
    """A lower bound on (sigma ||x-bar||)^-2, if ln(||x|| / ||x-bar||) is at most `gap`."""
    if mix is None:
        return np.ones_like(gap)
    return np.maximum(1, 1 / (sigma**2 - np.expm1(-2 * gap) * (sigma / mix) ** 2))


def least_fall_chance(offset: Array, headroom: Array) -> Array:
    """The bound from below. It rises with the offset and with (sigma ||x-bar||)^-2 = `headroom`."""
    odds = np.exp(2 * np.clip(offset, -_FAR, _FAR))
    clipped_odds = np.minimum(np.maximum(np.sqrt(odds), headroom), odds)
    return 1 - 2 / ((1 + odds / clipped_odds) * (1 + clipped_odds))


def most_fall_chance(offset: Array, eta: float) -> Array:
    """The bound from above, for a probe of precision `eta`. It rises with the offset."""
    odds = np.exp(-2 * np.clip(offset, -_FAR, _FAR))
    leak = eta**2 * odds
    clipping = np.maximum(np.sqrt(np.maximum((1 - leak) * (odds - leak), 0)) - leak, 1)
    return 2 * (clipping + leak) / ((1 + clipping) * (clipping + odds))
