"""The ``gkpcore`` command: arguments in, calls out."""

import argparse
import io
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gkpcore
from gkpcore._settings import REQUIRED
from gkpcore.analysis.kinds import KINDS
from gkpcore.cli.report import format_entry, format_rare, rare_report, threshold_report
from gkpcore.experiment import SETTINGS
from gkpcore.rare.descent import MOVES, SHOTS
from gkpcore.results.rare_file import is_rare_file
from gkpcore.sweeps.populations import RELATIVE_ERROR, measure_rare, rare_points, require_all
from gkpcore.sweeps.run import counted, duration, estimate_sweep
from gkpcore.sweeps.settings import KEYS, LIMITS
from gkpcore.sweeps.values import count, number, optional_number, setting_values
from gkpcore.sweeps.workers import WORKER_TIMEOUT


def _sweep(args: argparse.Namespace) -> None:
    settings = {key: getattr(args, key) for key in (*KEYS, *LIMITS) if getattr(args, key) is not None}
    if args.dry_run:
        points, shots, seconds, workers = estimate_sweep(
            args.file, out=args.out, workers=args.workers, **settings
        )
        print(
            f"{counted(points, 'point')}, {counted(shots, 'shot')} to run: "
            f"estimated time {duration(seconds)} with {counted(workers, 'worker')}."
        )
        return
    if not args.out:
        raise ValueError("Name the results file with --out runs.csv.")
    stats = gkpcore.sweep(
        args.file,
        out=args.out,
        workers=args.workers,
        scheduler=args.scheduler,
        progress=not args.quiet,
        worker_timeout=args.worker_timeout,
        **settings,
    )
    shots = sum(s.shots for s in stats)
    print(f"{args.out} holds {counted(shots, 'shot')} of this sweep, at {counted(len(stats), 'point')}.")


def _rare(args: argparse.Namespace) -> None:
    settings = {key: getattr(args, key) for key in SETTINGS if getattr(args, key) is not None}
    if not (args.file or (args.sigma and args.d)):
        raise ValueError("Give --sigma and --d, such as --sigma 0.3:0.5:0.02 --d 9 13, or a settings file.")
    points = rare_points(args.file, settings)
    rates = measure_rare(
        points,
        relative_error=number("relative_error", args.relative_error),
        max_seconds=optional_number("max_seconds", args.max_seconds),
        population=count("population", args.population),
        moves=count("moves", args.moves),
        counts=_read(args.counts) if args.counts else (),
        out=args.out,
        workers=args.workers,
        scheduler=args.scheduler,
        progress=not args.quiet,
        worker_timeout=args.worker_timeout,
    )
    report = rare_report(rates.values())
    print(json.dumps(report, indent=1) if args.json else format_rare(report))
    require_all(points, rates)


def _read(files: list[str]) -> list[gkpcore.Stats]:
    stats = gkpcore.read_results(*files)
    if not stats:
        raise ValueError(f"There are no shots in {', '.join(files)} yet. Add some with gkpcore sweep.")
    return stats


def _threshold(args: argparse.Namespace) -> None:
    distances = setting_values("d", args.d) if args.d else None
    report = threshold_report(_read(args.files), logical=args.logical, distances=distances)
    print(json.dumps(report, indent=1) if args.json else "\n".join(map(format_entry, report)))


def _plot(args: argparse.Namespace) -> None:
    from gkpcore.plotting import plot_results, save

    rare = [file for file in args.files if is_rare_file(file)]
    counted_files = [file for file in args.files if file not in rare]
    stats = gkpcore.read_results(*counted_files) if rare else _read(counted_files)
    save(plot_results(stats, rare=rare), args.out)


def _book(args: argparse.Namespace) -> None:
    from gkpcore.book.machinery.build import build_book

    print(f"The book is at {build_book(args.out, args.repository)}")


def _lab(args: argparse.Namespace) -> None:
    from gkpcore.book.machinery.launch import open_lab

    if status := open_lab(args.out, args.passed_on):
        raise ChildProcessError(f"JupyterLab ended with status {status}: see its message above.")


def _run(args: argparse.Namespace) -> None:
    from gkpcore.book.machinery.build import run_chapter
    from gkpcore.book.machinery.notebooks import describe_chapters

    if not args.chapter or args.list:
        print(describe_chapters(args.chapter))
        return
    values: dict[str, str] = {}
    for name, value in args.parameters:
        if name in values:
            warnings.warn(
                f"-p {name} is given twice, and the last counts. Write a list as 1,2.", stacklevel=1
            )
        values[name] = value.strip()
    notebook, page = run_chapter(args.chapter, values, args.out)
    print(f"Wrote {notebook} and {page}")


class _Once(argparse.Action):
    """Stores a flag's one value, and warns if that drops an earlier one."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option_string: Any = None) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier not in (self.default, value):
            warnings.warn(f"{option_string} takes one value, so {value} replaces {earlier}.", stacklevel=1)
        setattr(namespace, self.dest, value)


class _Values(argparse.Action):
    """Gathers a setting's values from every use of its flag. A switch without a value means true."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        # argparse gives a flag every word up to the next flag, and the last may be the settings file.
        may_be_file = len(values) > 1 or (values and self.nargs == "*")
        if may_be_file and "file" in namespace and _is_file(self.dest, values[-1]):
            if namespace.file:
                parser.error(f"give one settings file, not {namespace.file} and {values[-1]}")
            namespace.file = values.pop()
        setattr(namespace, self.dest, (getattr(namespace, self.dest) or []) + (values or ["true"]))


class _File(argparse.Action):
    """Stores the settings file, unless `_Values` has found it."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option_string: Any = None) -> None:
        if value and namespace.file:
            parser.error(f"give one settings file, not {namespace.file} and {value}")
        namespace.file = value or namespace.file


def _is_file(name: str, word: str) -> bool:
    """Whether the last word after a setting's flag is a file's name, and not one more value."""
    if word.lower().endswith((".yml", ".yaml")):
        return True
    try:
        for value in setting_values(name, word):
            SETTINGS[name].check(name, value)
    except ValueError:
        return os.path.isfile(word)
    return False


def _add_settings(add: Any) -> None:
    """Add a flag for each setting of a `Point`."""
    for name, declared in SETTINGS.items():
        text = declared.help
        if declared.kind == "lattice":
            text += " Give a basis row by row: a,b,c,d."
        if declared.default not in (REQUIRED, None):
            text += f" Default: {str(declared.default).lower()}."
        count = "*" if declared.kind == "flag" else "+"
        add(f"--{name.replace('_', '-')}", nargs=count, action=_Values, help=text.replace("%", "%%"))


def _add_sweep_arguments(add: Any) -> None:
    add("file", nargs="?", action=_File, help="a YAML file of settings; flags override it")
    _add_settings(add)
    add("--shots", help="shots for each point")
    add("--target-error", help="stop a point once its rate has this standard error")
    add("--max-seconds", help="stop the sweep after about this long")
    add("--out", help="the results file, which is created or added to")
    add("--dry-run", action="store_true", help="only estimate the time")
    _add_worker_arguments(add)


def _add_rare_arguments(add: Any) -> None:
    add("file", nargs="?", action=_File, help="a YAML file of settings; flags override it")
    _add_settings(add)
    add(
        "--relative-error",
        default=RELATIVE_ERROR,
        help="stop once each rate's error is this share of it (default: %(default)g)",
    )
    add("--max-seconds", help="stop after about this long")
    add("--population", default=SHOTS, help="shots in each population (default: %(default)s)")
    add("--moves", default=MOVES, help="moves of each shot on each rung (default: %(default)s)")
    add("--counts", nargs="+", action="extend", metavar="FILE", help="results files to compare with")
    add("--out", help="the file of populations, which is created or added to; without it nothing is kept")
    add("--json", action="store_true", help="print a list, with one object for each rate")
    _add_worker_arguments(add)


def _add_worker_arguments(add: Any) -> None:
    add("--workers", type=int, help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead; or its scheduler file")
    add(
        "--worker-timeout",
        type=float,
        default=WORKER_TIMEOUT,
        metavar="SECONDS",
        help="give up once the scheduler has had no worker for this long (default: %(default)g)",
    )
    add("--quiet", action="store_true", help="show no progress bar")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gkpcore", description="Simulate the surface-GKP code with designed bias."
    )
    parser.add_argument("--version", action="version", version=f"gkpcore {gkpcore.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Any, text: str) -> Any:
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.register("action", None, _Once)
        sub.set_defaults(action=action)
        return sub.add_argument

    add = command("book", _book, "build the book")
    add("--out", default="_build/html", help="its folder (default: %(default)s)")
    add("--repository", metavar="URL", help="link the pages to this GitHub repository, Binder and Colab")
    add = command("lab", _lab, "open copies of the chapters in JupyterLab, which gets any other options")
    add(
        "--out", default="gkpcore-runs/lab", help="their folder; copies in it are kept (default: %(default)s)"
    )
    add = command("run", _run, "rerun a chapter with new parameters, or list the chapters")
    add("chapter", nargs="?", help="a chapter's name, or the path of a notebook of your own")
    add(
        "-p",
        nargs=2,
        action="append",
        default=[],
        dest="parameters",
        metavar=("NAME", "VALUE"),
        help="set a parameter",
    )
    add("--out", help="the folder for the notebook and its page (default: gkpcore-runs/CHAPTER)")
    add("--list", action="store_true", help="list the parameters, and run nothing")
    _add_sweep_arguments(
        command(
            "sweep",
            _sweep,
            "simulate every combination of the settings, each a list or a range first:last:step",
        )
    )
    _add_rare_arguments(
        command(
            "rare", _rare, "measure error rates too small to count, for every combination of the settings"
        )
    )
    add = command("threshold", _threshold, "fit the threshold of each series in results files")
    add("files", nargs="+", metavar="FILE")
    add("--d", nargs="+", action=_Values, help="fit only these distances")
    add("--logical", type=str.upper, choices=KINDS, help="fit only this kind of failure")
    add("--json", action="store_true", help="print a list, with one object for each series")
    add = command("plot", _plot, "draw the error rates in results files and files of rare failures")
    add("files", nargs="+", metavar="FILE")
    add("--out", required=True, type=Path, help="a .png, .pdf or .svg file")
    add = command(
        "merge",
        lambda args: gkpcore.merge_results(*args.files, out=args.out),
        "merge results files, counting each shot once",
    )
    add("files", nargs="+", metavar="FILE")
    add("--out", required=True, help="the merged file; shots already in it are kept")
    return parser


def _in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, ModuleNotFoundError) and error.name:
        package = error.name.partition(".")[0]
        return f"This needs the package {package}, which is not installed. Try: pip install {package}"
    return str(error) or "out of memory. Lower d or chi."


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    warnings.formatwarning = lambda message, *_, **__: f"gkpcore: warning: {message}\n"
    # argparse would take a list that starts with a minus sign for a flag, but not after a space.
    words = sys.argv[1:] if argv is None else argv
    parser = _parser()
    args, unknown = parser.parse_known_args([f" {w}" if re.match(r"-[\d.]", w) else w for w in words])
    args.passed_on = [word for word in unknown if word != "--"]
    if unknown and args.action is not _lab:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if isinstance(sys.stdout, io.TextIOWrapper):  # Not every terminal can show a sigma.
        sys.stdout.reconfigure(errors="replace")
    try:
        args.action(args)
    except KeyboardInterrupt:
        advice = "Finished shots are saved: run the same command to go on."
        if args.action is _rare and not args.out:
            advice = "Nothing is saved without --out."
        elif args.action not in (_sweep, _rare, _run):
            advice = ""
        print(f"\ngkpcore: interrupted. {advice}", file=sys.stderr)
        return 130
    except (ValueError, OSError, MemoryError, ModuleNotFoundError) as error:
        print(f"gkpcore: error: {_in_words(error)}", file=sys.stderr)
        return 1
    return 0
