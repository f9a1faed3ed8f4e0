"""What `gkpcore.book.claims` had in release 0.1."""

from collections.abc import Sequence

from gkpcore.book.machinery.verdicts import AGREES, DIFFERS, OPEN, RESOLUTION, Claim, compatible, exceeds  # noqa: F401


def tally(claims: Sequence[Claim]) -> str:
    """Count the verdicts, in words."""
    agree, differ, unresolved = (
        sum(claim.verdict == verdict for claim in claims) for verdict in (AGREES, DIFFERS, OPEN)
    )
    return (
        f"{len(claims)} statements checked: {agree} agreeing, {differ} differing and {unresolved} not "
        "resolved"
    )
