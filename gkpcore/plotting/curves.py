"""Error rates against sigma: the paper's Figures 5 and 8, and ``gkpcore plot``."""

import dataclasses
import os
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from gkpcore.analysis.kinds import ALL
from gkpcore.analysis.series import describe, differences, split_series
from gkpcore.analysis.threshold import ThresholdFit, threshold_or_reason
from gkpcore.estimates import Estimate, wilson_interval
from gkpcore.experiment import Stats
from gkpcore.finite_squeezing import in_db
from gkpcore.plotting.style import (
    GREY,
    IN_DB,
    LOWER_BOUND,
    RATE,
    SIGMA,
    callers_axes,
    callers_style,
    distance_style,
    legend,
    legend_below,
    panels,
    variant_style,
)
from gkpcore.point import Point
from gkpcore.rare.rates import LowerBound, RareRate, doubts, pooled_rates
from gkpcore.results.rare_file import read_populations
from gkpcore.results.storage import PathLike

MAX_SERIES = 40
_OUR_SIZES = {"markersize": 3.5, "linewidth": 1}
Styler = Callable[[int], dict[str, Any]]  # Gives the style of a distance.


def draw_curve(
    ax: Any, curve: Sequence[Stats], style: dict[str, Any], against: str = "sigma", aside: float = 0
) -> None:
    """Draw rates with their 68 % intervals.

    A count of zero is a triangle at its 95 % upper limit. Those of several curves often coincide, so
    they are moved `aside` by so many points.
    """
    x_of = attrgetter(against)
    curve = sorted(curve, key=x_of)
    seen, empty = [s for s in curve if s.errors], [s for s in curve if not s.errors]
    rates = np.array([s.rate for s in seen])
    intervals = np.array([wilson_interval(s.errors, s.shots, 1) for s in seen]).reshape(-1, 2)
    ax.errorbar([x_of(s) for s in seen], rates, np.abs(intervals.T - rates), **_OUR_SIZES | style)
    limits = [s.confidence_interval()[1] for s in empty]
    (triangles,) = ax.plot(
        [x_of(s) for s in empty],
        limits,
        "v",
        color=style["color"],
        fillstyle="none",
        markersize=1.4 * (_OUR_SIZES | style)["markersize"],
        gid=f"95 % upper limit, {style.get('label', '')}".replace("$", ""),
    )
    triangles.set_transform(offset_copy(ax.transData, ax.figure.figure, x=aside, units="points"))


def _asides(count: int) -> list[float]:
    return [4 * (k - (count - 1) / 2) for k in range(count)]


def _crossing(fit: ThresholdFit, db: bool) -> str:
    """Label a fit. The curves show all failures, so one of fewer kinds says which."""
    kinds = "" if fit.logical in (None, ALL) else f" (logical {' or '.join(fit.logical or '')})"
    if db:
        return f"threshold {fit.squeezing_db:.2f} dB{kinds}"
    return rf"$\sigma_c={Estimate(fit.sigma_c, fit.widened_error):.3f}$".replace(" ± ", r"\pm") + kinds


def draw_series(
    ax: Any,
    series: Sequence[Stats],
    fit: ThresholdFit | str | None = None,
    variant: int = 0,
    name: str = "",
    styler: Styler = distance_style,
    db: bool = False,
) -> None:
    """Draw a curve for each distance, and the threshold if there is one. `name` goes into the labels."""
    distances = sorted({stats.d for stats in series})
    for d, aside in zip(distances, _asides(len(distances)), strict=True):
        style = variant_style(styler(d), variant, name)
        draw_curve(ax, [stats for stats in series if stats.d == d], style, aside=aside)
    if isinstance(fit, ThresholdFit):
        style = variant_style({"label": _crossing(fit, db)}, variant, name)
        if not name:  # A solid line would look like the bare qubit's.
            style["linestyle"] = ":"
        ax.axvline(fit.sigma_c, color=GREY, linewidth=1.2, gid="threshold", **style)
        ax.axvspan(
            fit.sigma_c - fit.widened_error,
            fit.sigma_c + fit.widened_error,
            color=GREY,
            alpha=0.15,
            linewidth=0,
        )


def draw_rare(ax: Any, rates: Sequence[RareRate], counted: Sequence[Stats], style: dict[str, Any]) -> None:
    """Draw one distance's rare failure rates with open markers, and join them to its counts.

    A lower bound is no part of that curve, but an arrow that points up from its value.
    """
    found = {rate.point.sigma: rate.estimate for rate in rates}
    bounds = {sigma: rate.value for sigma, rate in sorted(found.items()) if isinstance(rate, LowerBound)}
    if bounds:
        name = f"lower bound, {style['label']}".replace("$", "")
        ax.errorbar(list(bounds), list(bounds.values()), color=style["color"], gid=name, **LOWER_BOUND)
        ax.plot([], [], color=GREY, label="lower bound", **LOWER_BOUND)
        ax.set_ymargin(0.1)  # Room for the highest arrow.
    sigmas = sorted(found.keys() - bounds.keys())
    values, errors = np.reshape([found[sigma] for sigma in sigmas], (-1, 2)).T
    style = style | {"gid": f"rare-failure estimate, {style['label']}".replace("$", "")}
    if counted:  # The legend has this curve already.
        style["label"] = None
    ax.errorbar(
        sigmas,
        values,
        errors,
        markerfacecolor="white",
        zorder=1.9,
        **_OUR_SIZES | {"markersize": 4.5} | style,
    )
    nearest = min((s for s in counted if s.errors), key=attrgetter("sigma"), default=None)
    if sigmas and nearest and nearest.sigma > sigmas[-1]:
        line = _OUR_SIZES | style | {"marker": None, "zorder": 1.8, "gid": "join"}
        ax.plot([sigmas[-1], nearest.sigma], [values[-1], nearest.rate], **line)


def axis_in_db(ax: Any) -> None:
    """Turn an axis of sigma, once it is drawn, into one of the squeezing in dB that amounts to it."""
    ax.set_xscale("log")
    ends = [in_db(sigma) for sigma in ax.dataLim.intervalx]
    margin = max(0.05 * abs(ends[0] - ends[1]), 0.03)
    low, high = min(ends) - margin, max(ends) + margin
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    ax.set_xticks(10 ** (-np.array(ticks) / 20), [f"{tick:g}" for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.set(xlim=(10 ** (-low / 20), 10 ** (-high / 20)), xlabel=IN_DB)


def _title(ax: Any, text: str) -> None:
    ax.set_title(textwrap.fill(textwrap.shorten(text, 130), 46), fontsize=9, loc="left", parse_math=False)


def _draw_inset(ax: Any, series: Sequence[Stats], fit: ThresholdFit) -> None:
    inset = ax.inset_axes([0.1, 0.62, 0.36, 0.36])
    draw_series(inset, [stats for stats in series if fit.window[0] <= stats.sigma <= fit.window[1]], fit)
    inset.tick_params(labelsize=7, length=2, pad=1)


def _draw_bare_qubit(ax: Any, series: Sequence[Stats]) -> None:
    """Draw the error rate of the square GKP qubit, and dashed that of the series' own lattice."""
    sigmas = np.linspace(min(s.sigma for s in series), max(s.sigma for s in series), 25)
    square = Point(sigma=1, d=2)
    own = dataclasses.replace(square, r=series[0].r, lattice=series[0].point.lattice)
    for point, (line, name) in {own: ("--", "this lattice"), square: ("-", "square lattice")}.items():
        noises = [dataclasses.replace(point, sigma=float(sigma)).noise for sigma in sigmas]
        rates = [noise.gkp_probabilities()[1:].sum() for noise in noises]
        ax.plot(sigmas, rates, line, color="black", linewidth=0.9, label=f"bare qubit, {name}")


def plot_results(
    stats: Iterable[Stats],
    *,
    rare: PathLike | Iterable[PathLike] = (),
    bare: bool = False,
    ax: Any = None,
    logical: str | None = None,
    db: bool | None = None,
) -> Figure:
    """Draw error rates against sigma, with a curve for each distance and the threshold if there is one.

    Parameters
    ----------
    stats : list of Stats
    rare : path or list of paths, optional
        Files that `rare_failure_rate` wrote. Their rates continue the counted curves, with open markers.
        One that is only a `LowerBound` is an arrow. There is a warning if a rate disagrees with the counts.
    bare : bool
        Add the error rate of one GKP qubit without the surface code, as the paper's Figure 5 does.
    ax : matplotlib Axes, or one for each of ``split_series(stats)``, optional
        Where to draw. Their scales stay as they are, and the curves take their next colours, and the sizes in
        ``rcParams``. By default a new figure has a row for each series, on a linear and a logarithmic axis.
    logical : str, optional
        The failures whose crossing is marked, as in `fit_threshold`. The curves always show all failures.
    db : bool, optional
        Show the noise as squeezing in dB. That is the default if all the results have noisy gates.

    Returns
    -------
    matplotlib.figure.Figure
    """
    stats = [entry for entry in stats if entry.shots]
    paths = [rare] if isinstance(rare, str | os.PathLike) else list(rare)
    rates = {rate.point: rate for rate in pooled_rates(read_populations(paths))}
    for message in doubts(rates.values(), stats):
        warnings.warn(message, stacklevel=2)
    if not stats and not rates:
        lack = ", and no sigma that two populations have reached" if paths else ""
        raise ValueError(f"There are no shots to plot{lack}.")
    db = all(entry.point.circuit for entry in stats) and not rates if db is None else db
    return plot_rates(stats, rates, bare=bare, ax=ax, logical=logical, db=db)


def plot_rates(
    stats: Sequence[Stats],
    rates: Mapping[Point, RareRate],
    *,
    bare: bool = False,
    ax: Any = None,
    logical: str | None = None,
    db: bool = False,
) -> Figure:
    """Do the work of `plot_results`, for rare `rates` that have been read."""
    everything = split_series([*stats, *(rate.no_counts for rate in rates.values())])
    if len(everything) > MAX_SERIES:
        raise ValueError(
            f"A figure holds 1 to {MAX_SERIES} series, and these results have {len(everything)}. Plot fewer "
            "files."
        )
    if ax is not None:
        figure, axes = callers_axes(ax, 1, len(everything))
        for k, each in enumerate(axes):
            _draw_panel(
                each,
                everything if len(axes) == 1 else [everything[k]],
                bare,
                rates,
                logical,
                db,
                callers_style(each),
            )
            legend(each)
        return figure

    figure, axes = panels(len(everything), 2)
    for series, (linear, log) in zip(everything, axes.reshape(-1, 2), strict=True):
        counted = [entry for entry in series if entry.shots]
        # Rare rates would only stretch the linear axis over sigmas at which it shows nothing.
        _draw_panel(linear, [counted or series], bare, {} if counted else rates, logical, db)
        _draw_panel(log, [series], bare, rates, logical, db)
        log.set_yscale("log")
        linear.set_ylim(bottom=0)
        fit = threshold_or_reason(counted, logical)
        if (
            isinstance(fit, ThresholdFit)
            and not db
            and min(s.sigma for s in counted) < 2 * fit.window[0] - fit.window[1]
        ):
            linear.set_ylim(top=1.15 * linear.get_ylim()[1])
            _draw_inset(linear, counted, fit)
        _title(linear, describe(series))
        if isinstance(fit, ThresholdFit):
            log.set_title(_crossing(fit, db), fontsize=9, loc="right")
        for line in log.lines:
            if line.get_gid() == "threshold":
                line.set_label("fitted crossing")
    legend_below(figure, axes[1::2], 4 if bare else 5)
    return figure


def _draw_panel(
    ax: Any,
    everything: Sequence[Sequence[Stats]],
    bare: bool,
    rare: Mapping[Point, RareRate],
    logical: str | None,
    db: bool,
    styler: Styler = distance_style,
) -> None:
    """Draw each series. Its points without shots stand for `rare` rates alone."""
    for k, (series, name) in enumerate(zip(everything, differences(everything), strict=True)):
        counted = [entry for entry in series if entry.shots]
        # An upper limit says nothing where the rate has been measured.
        shown = [s for s in counted if s.errors or dataclasses.replace(s.point, seed=0) not in rare]
        draw_series(ax, shown, threshold_or_reason(counted, logical), k, name, styler, db)
        points = [dataclasses.replace(entry.point, seed=0) for entry in series]
        rates = [rare[point] for point in points if point in rare]
        for d in sorted({rate.point.d for rate in rates}):
            style = variant_style(styler(d), k, name)
            draw_rare(
                ax, [rate for rate in rates if rate.point.d == d], [s for s in counted if s.d == d], style
            )
        if rates:
            ax.plot(
                [],
                [],
                "o",
                color=GREY,
                markerfacecolor="white",
                markersize=4.5,
                label="rare-failure estimate",
            )
        if bare and not series[0].point.error_model:
            _draw_bare_qubit(ax, series)
    models = [series[0].point.error_model for series in everything]
    labels = dict.fromkeys(model.axis.replace("$", r"\$") if model else SIGMA for model in models)
    ax.set(xlabel="; ".join(labels), ylabel=RATE)
    if db:
        axis_in_db(ax)
