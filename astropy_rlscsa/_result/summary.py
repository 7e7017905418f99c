"""A result in a few lines, for the terminal and the notebook."""

import html
import textwrap
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .units import bare, unit_of

if TYPE_CHECKING:
    from .result import CrossPeriodogramResult as Result

_MOST_ROWS = 20
_LONGEST_NAMES = 60
_LINE_WIDTH = 88


def one_line(result: "Result") -> str:
    """The grid and the number of signals."""
    frequencies = _count(len(result.frequency), "frequency", "frequencies")
    signals = _count(len(result.signal_peaks), "signal", "signals")
    return f"{frequencies}, {_band(result)}, {signals}"


def as_text(result: "Result") -> str:
    """The summary and the signal table as plain text."""
    columns = _columns(result.signal_peaks[:_MOST_ROWS], result._has_phase)
    widths = [max(map(len, column)) for column in columns]
    table = [
        "  ".join(map(str.rjust, row, widths)).rstrip()
        for row in zip(*columns, strict=True)
    ]
    notes = [textwrap.fill(note, _LINE_WIDTH) for note in _notes(result)]
    return "\n".join([*heading_lines(result), *filter(None, table), *notes])


def as_html(result: "Result") -> str:
    """The summary and the signal table for a notebook."""
    columns = _columns(result.signal_peaks[:_MOST_ROWS], result._has_phase)
    rows = []
    for number, row in enumerate(zip(*columns, strict=True)):
        tag = "th" if number < 2 else "td"
        cells = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
        rows.append(f"<tr>{cells}</tr>")
    heading = "<br>".join(map(html.escape, heading_lines(result)))
    table = f"<table>{''.join(rows)}</table>" if rows else ""
    notes = "".join(f"<p>{html.escape(note)}</p>" for note in _notes(result))
    # The classes keep MathJax away from dollar signs in the user's labels.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p>{heading}</p>{table}{notes}</div>"
    )


def heading_lines(result: "Result") -> list[str]:
    """What was analysed, its sampling and band, and how many signals there are."""
    meta, sampling = result.meta, result.sampling
    title = "RLSSA periodogram" if result._is_single else "RLSCSA cross-periodogram"
    if labels := meta.get("labels"):
        n_x = result._group_sizes[0]
        groups = [_names(part) for part in (labels[:n_x], labels[n_x:]) if part]
        title += " of " + " against ".join(groups)
    data = f"{sampling.n_samples} samples every {_number(sampling.cadence, '.6g')}"
    if sampling.align == "index":
        data += ", aligned by index"
    data += f"; {_band(result)}"
    if "recipe" in meta:
        data += f"; {meta['recipe']} recipe"
    n_signals = len(result.signal_peaks)
    verdict = _count(n_signals, "signal", "signals") if n_signals else "No signal"
    if "false_alarm_probability" in meta:
        verdict += (
            f" at a false-alarm probability of {meta['false_alarm_probability']:g}"
        )
    return [title, data, verdict + (":" if n_signals else ".")]


def _notes(result: "Result") -> list[str]:
    notes = []
    if (hidden := len(result.signal_peaks) - _MOST_ROWS) > 0:
        notes.append(f"... and {hidden} more in signal_peaks.")
    noise = result.noise_peaks
    reasons = [str(reason) for reason in noise["reason"]]
    if reasons:
        counts = [f"{reasons.count(r)} {r}" for r in dict.fromkeys(reasons)]
        notes.append(f"In noise_peaks: {', '.join(counts)}.")
    if "phase" in reasons:
        first = noise[reasons.index("phase")]
        where = (
            f"at {_number(first['frequency'], '.6g')} with a phase of "
            f"{first['phase'].to_value(u.deg):.0f} deg"
        )
        count = reasons.count("phase")
        which = (
            f"a significant peak, {where},"
            if count == 1
            else f"{count} significant peaks, the first {where},"
        )
        notes.append(
            f"Only the phase keeps {which} out of the signals. If one series may "
            "lag the other, pass expected_phase=None."
        )
    return notes


def _columns(peaks: QTable, has_phase: bool) -> list[list[str]]:
    """Text cells for the columns that fit a terminal: name, unit, then values."""
    if not len(peaks):
        return []
    formats = {"frequency": "", "frequency_err": ".2g", "period": "", "power": ".3g"}
    if has_phase:
        formats |= {"phase": ".3f", "phase_err": ".2g"}
    if "amplitude_x" in peaks.colnames and not has_phase:
        formats["amplitude_x"] = ".3g"
    formats["false_alarm_probability"] = ".2g"
    cells = {
        name: [format(value, spec) for value in bare(peaks[name])]
        if spec
        else _to_precision(peaks, name)
        for name, spec in formats.items()
    }
    return [[name, _unit(peaks[name]), *values] for name, values in cells.items()]


def _to_precision(peaks: QTable, name: str) -> list[str]:
    """Each frequency or period, down to the second digit of its error."""
    values = bare(peaks[name])
    errors = values * bare(peaks["frequency_err"]) / bare(peaks["frequency"])
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.floor(np.log10(values)) - np.floor(np.log10(errors)) + 2
    digits = np.clip(np.nan_to_num(digits, nan=6), 3, 12).astype(int)
    decimals = np.maximum(digits - 1 - np.floor(np.log10(values)), 0).astype(int)
    return [f"{value:.{n}f}" for value, n in zip(values, decimals, strict=True)]


def _band(result: "Result") -> str:
    low, high = result.frequency.min(), result.frequency.max()
    return f"{bare(low):.4g} to {_number(high, '.4g')}"


def _number(value: Any, spec: str) -> str:
    return f"{bare(value):{spec}} {_unit(value)}".rstrip()


def _unit(values: Any) -> str:
    return str(unit_of(values) or "").replace(" / ", "/")


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"


def _names(labels: list[str]) -> str:
    text = "".join(c if c.isprintable() else " " for c in ", ".join(labels))
    if len(text) > _LONGEST_NAMES:
        text = text[: _LONGEST_NAMES - 3] + "..."
    return text
