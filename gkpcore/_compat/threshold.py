"""What `gkpcore.analysis.threshold` had in release 0.1."""

import numpy as np
from numpy.typing import NDArray

from gkpcore.analysis.scaling import Curves, NoThresholdError, Scaling, enough, least_squares

_NARROW_SHARE = 0.6


def systematic_moves(curves: Curves, fit: Scaling) -> dict[str, float]:
    """Return how far sigma_c moves under each change of the fit that the data allow.

    - ``form``: P = A + B x + C x² + E x³ + D/√d. The cubic follows the curves' bend. The last term
      is a correction to scaling, which takes the crossing to infinite d, and needs three distances.
      Its power is not known, so it is a slow one: with D/d, slower drifts in synthetic curves were
      not covered. Dropping the smallest of d = 9 to 21 shows only about a quarter of a drift.
    - ``window``: only the nearest three fifths of the window's values of sigma.
    - ``distance``: without the smallest d.

    A fit that fails counts as half the window's width.
    """
    levels, distances = np.unique(curves.sigma[fit.inside]), np.unique(curves.d[fit.inside])

    def move(inside: NDArray[np.bool_], degree: int = 2, correction: bool = False) -> float:
        try:
            other = least_squares(curves, inside, fit.sigma_c, degree=degree, correction=correction)
        except NoThresholdError:
            return (fit.window[1] - fit.window[0]) / 2
        return abs(other.sigma_c - fit.sigma_c)

    moves = {"form": move(fit.inside, degree=3, correction=len(distances) > 2 and fit.inside.sum() > 6)}
    nearest = levels[np.argsort(np.abs(levels - fit.sigma_c))][: max(3, round(_NARROW_SHARE * len(levels)))]
    subsets = {"window": np.isin(curves.sigma, nearest), "distance": curves.d > distances[0]}
    for name, kept in subsets.items():
        if enough(curves, fit.inside & kept):
            moves[name] = move(fit.inside & kept)
    return moves
