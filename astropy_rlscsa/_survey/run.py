"""Many targets on any workers."""

import dataclasses
import os
import sys
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping, Sized
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing
from typing import Any, NamedTuple

from astropy.table import QTable, Table
from astropy.utils.exceptions import AstropyUserWarning

from .._estimator.arguments import seed_from
from .._parallel.dask_client import is_killed_worker
from .._parallel.progress import with_progress
from .._parallel.runner import check_workers, run_tasks
from .._version import __version__
from .folder import Folder
from .identity import is_file, name_of, printable, seed_of, stamp_of
from .options import check_options, describe_options
from .outcome import Outcome
from .tables import peak_table, status_table
from .worker import Task, run_target


class SurveyTables(NamedTuple):
    """What `survey` returns."""

    peaks: QTable
    status: QTable


def survey(
    pairs: Iterable[Any] | Mapping[Any, Any],
    *,
    output: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool = True,
    rng: Any = 0,
    **options: Any,
) -> SurveyTables:
    """Search many targets, and gather their peaks in one table.

    A target that fails is a row of the status table, and the rest go on.

    Parameters
    ----------
    pairs : dict or iterable
        The targets: by name, or else named after their files, loaders or contents.
        Each is one of

        - ``(x, y)``, each a file name, a series, a function that takes no arguments
          and returns one of those, or a list of them for a group;
        - a single file name or series;
        - ``{"x": x, "y": y, ...}``, with options for this target alone;
        - a function that takes no arguments and returns any of the above.

        Files are read and functions are called by the workers.
    output : str or path-like, optional
        A folder that keeps each target as it finishes, and both tables at the end. A
        rerun does only what is missing, failed or changed. A rerun with other
        settings is refused.
    executor : `concurrent.futures.Executor` or Dask client, optional
        The workers, which take one target at a time. By default, this process.
    progress : bool, optional
        Whether slow work shows a bar in a terminal or notebook.
    rng : int, `numpy.random.Generator` or None, optional
        Each target's seed follows from this and its name, never from its position.
        None means fresh entropy, or the seed of the survey being resumed.
    **options
        Keywords of `read_series`, `RLSCSACrossPeriodogram` and
        `RLSCSACrossPeriodogram.autopower`, for every target. Two names as ``column``
        make a pair of a single file or table, and so do two filters as ``band`` or two
        ranges as ``energy``. ``cadence`` goes to both the reader and the estimator.
        ``control`` takes the forms of ``x``, and a file is read as that of ``x`` is.

    Returns
    -------
    peaks : `~astropy.table.QTable`
        Every target's `CrossPeriodogramResult.peaks`, after a ``target`` column.
        False-alarm probabilities are for one target, not for the whole survey.
    status : `~astropy.table.QTable`
        A row for each target, in the order given: ``target``, ``status`` (``"ok"``
        or ``"error"``), ``n_signals``, ``n_samples``, ``seed``, ``error``,
        ``warnings`` and ``best_period``.

    Examples
    --------
    >>> from astropy_rlscsa import simulate, survey
    >>> star = simulate.damped_oscillators(0.2, 0.5, n_samples=500)
    >>> targets = {"good": (star.x, star.y), "flat": (star.x, 0 * star.y)}
    >>> peaks, status = survey(targets, time=star.time)
    >>> status["status"].tolist(), status["n_signals"].tolist()
    (['ok', 'error'], [1, 0])
    """
    if is_file(pairs) or isinstance(pairs, Table) or not isinstance(pairs, Iterable):
        raise TypeError(
            "pairs must be a list or dictionary of targets, such as [(x, y), ...], "
            f"not a {type(pairs).__name__}."
        )
    check_workers(executor, progress)
    check_options(options)
    folder = None if output is None else Folder(output)
    earlier = folder.earlier_settings() if folder and rng is None else None
    seed = int(earlier["rng"]) if earlier else seed_from(rng)
    settings = {"version": __version__, "rng": str(seed)} | describe_options(options)
    if folder:
        folder.begin(settings)

    with closing(_run(pairs, seed, options, executor, folder)) as finished:
        total = len(pairs) if isinstance(pairs, Sized) else None
        found = dict(with_progress(finished, total, "target") if progress else finished)
    outcomes = [found[position] for position in sorted(found)]
    tables = SurveyTables(peak_table(outcomes), status_table(outcomes))
    for table in tables:
        table.meta["settings"] = dict(settings)
    if folder:
        folder.finish(*tables)
    if outcomes and all(outcome.error for outcome in outcomes):
        message = f"Every target failed. The first error: {outcomes[0].error}"
        warnings.warn(message, AstropyUserWarning, stacklevel=2)
    return tables


def _run(
    pairs: Any, seed: int, options: dict[str, Any], executor: Any, folder: Folder | None
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each target's position and outcome, as they become known."""
    settled: list[tuple[int, Outcome]] = []

    def unfinished() -> Iterator[Task]:
        names = set()
        for task in _tasks(pairs, seed, options, stamped=folder is not None):
            if task.name in names:
                error = ValueError(
                    "An earlier target has the same name. If they differ, give pairs "
                    "as a dictionary of names and targets."
                )
                outcome = Outcome.of_error(task.name, task.seed, error)
                settled.append((task.position, outcome))
            elif folder and (saved := folder.load(task)):
                settled.append((task.position, saved))
            else:
                yield task
            names.add(task.name)

    with closing(_attempt(unfinished(), executor)) as done:
        for task, future in done:
            outcome = _outcome_of(task, future)
            if folder:
                folder.save(task, outcome)
            settled.append((task.position, outcome))
            yield from settled
            settled.clear()
    yield from settled


def _attempt(
    tasks: Iterable[Task], executor: Any
) -> Generator[tuple[Task, Future], None, None]:
    """Run the tasks, then singly those that Dask blamed for the death of workers.

    It also blames a task that merely waited beside the fatal one.
    """
    suspects = []
    with closing(run_tasks(run_target, tasks, executor, in_order=False)) as done:
        for task, future in done:
            if not future.cancelled() and is_killed_worker(future.exception()):
                suspects.append(task)
            else:
                yield task, future
    for task in suspects:
        yield from run_tasks(run_target, [task], executor, in_order=False)


def _tasks(
    pairs: Any, seed: int, options: dict[str, Any], *, stamped: bool
) -> Iterator[Task]:
    of_control = stamp_of(options.get("control")) if stamped else {}
    of_control = {f"control {key}": mark for key, mark in of_control.items()}
    if isinstance(pairs, Mapping):
        named = ((str(name), target) for name, target in pairs.items())
    else:
        named = ((name_of(target), target) for target in pairs)
    for position, (given, target) in enumerate(named):
        name = printable(" ".join(given.splitlines()))
        stamp = stamp_of(target) | of_control if stamped else {}
        yield Task(position, name, seed_of(seed, name), stamp, target, options)


def _outcome_of(task: Task, future: Future) -> Outcome:
    """The worker's answer, or why the executor has none."""
    try:
        outcome = future.result()
    except Exception as error:
        outcome = Outcome.of_error(task.name, task.seed, error)
        if isinstance(error, BrokenExecutor):
            advice = "This target may not be the cause: rerun with a new executor."
            return dataclasses.replace(outcome, error=f"{outcome.error} {advice}")
    return dataclasses.replace(outcome, layout=sys.intern(outcome.layout))
