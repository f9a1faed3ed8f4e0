"""Random numbers for numbered shots, which any worker can draw for any shot at once.

Philox is counter-based, and NumPy keeps its raw stream the same in every version. It promises that of no
distribution, so we make our Gaussians ourselves.
"""

import math

import numpy as np
from numpy.random import Generator, Philox

from gkpcore._types import Floats


def normal_pairs(key: int, first: int, count: int, pairs: int) -> Floats:
    """Return standard normal numbers for the shots numbered from `first`, shape (count, pairs, 2)."""
    steps = (pairs + 1) // 2  # One step of the counter gives four words, enough for two pairs.
    words = Philox(key=key, counter=first * steps).random_raw(4 * steps * count)
    words = words.reshape(count, 2 * steps, 2)[:, :pairs]
    uniform = ((words >> np.uint64(12)).astype(np.int64) + 0.5) / 2**52  # Never 0 or 1.

    # Box and Muller: √(-2 ln u) (cos 2πv, sin 2πv).
    radius = np.sqrt(-2 * np.log(uniform[..., 0]))
    angle = 2 * math.pi * uniform[..., 1]
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)


def generator(key: int, shot: int) -> Generator:
    """Return a generator for one shot, whose numbers overlap no other shot's, nor `normal_pairs`."""
    return Generator(Philox(key=key, counter=(shot + 1) << 128))
