"""``make data``: run whatever the stored data lacks, and update the README. It can be interrupted."""

import os

from gkpcore.book.machinery.source import BUILDING
from gkpcore.book.studies import convergence, data, rare_data, summary
from gkpcore.results import merge_results
from gkpcore.sweeps.populations import measure_rare, rare_points
from gkpcore.sweeps.run import run_plan


def _counts() -> None:
    """Run the planned shots, other than those for which an earlier revision's serve."""
    path = data.DATA / "published.csv"
    for name in data.campaigns():
        known = data.published()
        wanted = data.campaign(name).items()
        run_plan({x: n for x, n in wanted if x.strong_id not in known or known[x.strong_id].gaps(n)}, path)
        data.published.cache_clear()
    merge_results(path, out=path)


def _posteriors() -> None:
    judged = {x.point: x.stats().shots for x in data.published().values() if x.point.decoder == "bsv"}
    for point, count in (judged | {convergence.LARGEST: convergence.LARGEST_SHOTS}).items():
        reference = convergence.reference_of(point)
        have = len(convergence.stored(reference, convergence.PUBLISHED))
        convergence.extend(reference, have, count, convergence.PUBLISHED)


def _rare_rates() -> None:
    for name, (population, moves) in rare_data.CAMPAIGNS.items():
        options = {"population": population, "moves": moves, "relative_error": rare_data.RELATIVE_ERROR}
        measure_rare(rare_points(data.DATA / f"{name}.yml", {}), out=rare_data.FILE, **options)  # type: ignore[arg-type]


if __name__ == "__main__":
    _counts()
    _posteriors()
    _rare_rates()
    os.environ[BUILDING] = "1"  # A conclusion that fails its checks must not reach the README.
    summary.write_readme()
