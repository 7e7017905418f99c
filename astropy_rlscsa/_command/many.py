"""``rlscsa survey LIST``: many targets."""

import os
import re
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from astropy.table import QTable

from .._readers.content import decode, read_bytes
from .._readers.layout import split
from .._readers.read import read_series
from .._survey.run import survey
from . import keywords
from .options import in_option_terms, printable

_SOME_FAILED = 3
#: A survey takes one value of these, so two need a loader for each series.
_NEED_LOADERS = ("energy", "band")
_FORMATS = {
    "target": "",
    "label": "",
    "frequency": ".8g",
    "frequency_err": ".2g",
    "period": ".6g",
    "false_alarm_probability": ".2g",
    "best_period": ".6g",
}


def run(options: Namespace) -> int:
    """Run the survey, and print its signals and its failures."""
    of_x, of_y = keywords.reading_keywords(options, 2)
    settings = (
        _reading_keywords(of_x, of_y)
        | keywords.estimator_keywords(options)
        | keywords.search_keywords(options)
    )
    settings |= {"error": True} if options.errors else {}
    targets: dict[str, Any] = read_list(Path(options.list).expanduser())
    controls = {
        name: [
            partial(read_series, Path(file).expanduser().absolute(), **how)
            for file, how in keywords.controls(options, files[0], of_x)
        ]
        for name, files in targets.items()
    }
    if any(len(set(getattr(options, name) or ())) > 1 for name in _NEED_LOADERS):
        targets = {
            name: (
                partial(read_series, files[0], **of_x),
                partial(read_series, files[-1], **of_y),
            )
            for name, files in targets.items()
        }
    if any(controls.values()):
        targets = {
            name: dict(zip("xy", sources, strict=False), control=controls[name])
            for name, sources in targets.items()
        }
    with keywords.workers(options) as executor:
        peaks, status = survey(
            targets, output=options.output, executor=executor, **settings
        )
    signals = peaks[peaks["is_independent"]]
    n_failed = int((status["status"] != "ok").sum())
    print(
        f"Targets: {len(status)}; with signals: {(status['n_signals'] > 0).sum()}; "
        f"failed: {n_failed}"
    )
    if len(signals):
        print(f"\n{_signal_table(signals, status)}")
    if related := status["n_signals"].sum() - len(signals):
        print(f"Harmonics and combinations, not shown: {related}")
    for column, title in (("warnings", "Warnings"), ("error", "Failed")):
        if len(rows := status[status[column] != ""]):
            print(f"\n{title}:")
        for row in rows:
            print(printable(f"  {row['target']}: {in_option_terms(str(row[column]))}"))
    if options.output:
        print(f"\nWrote peaks.ecsv and status.ecsv in {options.output}")
    return _SOME_FAILED if n_failed else 0


def read_list(path: Path) -> dict[str, tuple[Path, ...]]:
    """Each target's files, by its name."""
    try:
        content = read_bytes(path)
        if content.startswith(b"SIMPLE  ="):
            raise ValueError("this is a FITS file, not a list of targets")
        targets: dict[str, tuple[Path, ...]] = {}
        for number, line in enumerate(decode(content).split("\n"), 1):
            name, files = _read_line(line.strip(), path.parent)
            if len(files) > 2:
                raise ValueError(
                    f"line {number} names {len(files)} files, not one or two; put a "
                    "comma between names that hold spaces"
                )
            if name in targets:
                raise ValueError(f"line {number} repeats the target {name}")
            if files:
                # Workers may run in another folder.
                folder = path.absolute().parent
                targets[name] = tuple(folder / Path(f).expanduser() for f in files)
        if not targets:
            raise ValueError("the list names no targets")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return targets


def _read_line(line: str, folder: Path) -> tuple[str, list[str]]:
    if line.startswith("#"):
        return "", []
    name = ""
    if named := re.match(r"(.+?):\s+(.+)", line):
        name, line = named.groups()
    separator = next((mark for mark in "\t,;" if mark in line), " ")
    is_one_file = os.path.isfile(folder / line)
    files = [line] if is_one_file else list(filter(None, split(line, separator)))
    return name or " + ".join(files), files


def _reading_keywords(of_x: dict[str, Any], of_y: dict[str, Any]) -> dict[str, Any]:
    for name in ("time_column", "time_unit"):
        if of_x[name] != of_y[name]:
            raise ValueError(f"a survey takes one {name} for all its files")
    # What the loaders are told is among the settings too, which a rerun must match.
    return of_x | {
        name: (of_x[name], of_y[name])
        for name in ("column", *_NEED_LOADERS)
        if repr(of_x[name]) != repr(of_y[name])
    }


def _signal_table(signals: QTable, status: QTable) -> str:
    # A repeated name is an error row, so the first of a name is the one that ran.
    places = {name: k for k, name in reversed(list(enumerate(status["target"])))}
    shown = signals.copy()
    shown["best_period"] = status["best_period"][[places[t] for t in shown["target"]]]
    shown = shown[list(_FORMATS)]
    shown["target"] = [printable(str(name)) for name in shown["target"]]
    for name, form in _FORMATS.items():
        shown[name].info.format = form or None
    return "\n".join(shown.pformat(max_lines=-1, max_width=-1))
