"""One target, from its files or loaders to its peaks, in the process that runs it."""

import dataclasses
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from .._estimator.periodogram import RLSCSACrossPeriodogram
from .._parallel.shared import SharedContext
from .._readers.read import read_series
from .identity import digest, is_file, printable
from .options import check_options, keywords_for
from .outcome import Outcome


@dataclasses.dataclass(frozen=True)
class Task:
    """A target as it travels to a worker."""

    position: int
    name: str
    seed: int
    stamp: dict[str, str]
    target: Any
    options: dict[str, Any]


def run_target(task: Task) -> Outcome:
    """Analyse one target; whatever goes wrong with it is in the outcome."""
    with _collect_warnings() as messages:
        try:
            outcome = _analyse(task)
        except (Exception, SystemExit) as error:
            outcome = Outcome.of_error(task.name, task.seed, error)
    said = printable(" ".join(dict.fromkeys(messages)))
    return dataclasses.replace(outcome, warnings=said)


def _analyse(task: Task) -> Outcome:
    x, y, own_options = _open(task.target() if callable(task.target) else task.target)
    check_options(own_options)
    options = task.options | own_options
    for_x, for_y = _reading_keywords(options)
    if y is None and digest(for_x) != digest(for_y):
        y = x  # Two columns, filters or ranges of energy from one source.
    x, y = _load(x, for_x), _load(y, for_y)
    options["control"] = _load(options.get("control"), for_x)
    estimator = RLSCSACrossPeriodogram(
        x, y, rng=task.seed, **keywords_for(RLSCSACrossPeriodogram, options)
    )
    result = estimator.autopower(
        progress=False, **keywords_for(RLSCSACrossPeriodogram.autopower, options)
    )
    return Outcome.of_result(task.name, task.seed, result)


def _open(target: Any) -> tuple[Any, Any, dict[str, Any]]:
    """The sources of x and y, and the options that this target sets for itself."""
    if isinstance(target, Mapping):
        options = dict(target)
        if "x" not in options:
            raise ValueError("A target given as a dictionary needs the key 'x'.")
        return options.pop("x"), options.pop("y", None), options
    if isinstance(target, tuple | list) and len(target) in (1, 2):
        return target[0], target[1] if len(target) == 2 else None, {}
    if target is None:
        raise ValueError("The target is None; a loader must return its series.")
    return target, None, {}


def _reading_keywords(options: dict[str, Any]) -> tuple[dict[str, Any], ...]:
    """The keywords of `read_series` for x and for y."""
    for_x, for_y = (keywords_for(read_series, options) for _ in "xy")
    for key in for_x.keys() & {"column", "band", "energy"}:
        value = options[key]
        # One range of energy is itself two numbers.
        if key == "energy":
            is_several = np.iterable(value) and all(map(np.iterable, value))
        else:
            is_several = isinstance(value, tuple | list)
        if not is_several:
            continue
        if key != "column" and len(value) != 2:
            raise ValueError(f"{key} must be one for all, or a pair (for_x, for_y).")
        for_x[key], for_y[key] = value[0], value[-1]
    return for_x, for_y


def _load(source: Any, keywords: dict[str, Any]) -> Any:
    if callable(source):
        source = source()
    if is_file(source):
        return read_series(source, **keywords)
    if isinstance(source, tuple | list):
        return [_load(part, keywords) for part in source]
    return source


_this_thread = threading.local()


@contextmanager
def _divert_warnings() -> Iterator[None]:
    """Send astropy's warnings to the list of the thread that raised them, if any."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def divert(message: Any, category: Any, *args: Any, **kwargs: Any) -> None:
            messages = getattr(_this_thread, "messages", None)
            if messages is not None and issubclass(category, AstropyUserWarning):
                messages.append(" ".join(str(message).split()))
            else:
                show(message, category, *args, **kwargs)

        warnings.simplefilter("always", AstropyUserWarning)
        warnings.showwarning = divert
        yield


# catch_warnings changes the whole process, so threads must not each enter their own.
_DIVERSION = SharedContext(_divert_warnings)


@contextmanager
def _collect_warnings() -> Iterator[list[str]]:
    with _DIVERSION.hold():
        _this_thread.messages = []
        try:
            yield _this_thread.messages
        finally:
            _this_thread.messages = None
