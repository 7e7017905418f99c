"""Table columns as any reader can take them, and the notes that restore them."""

import json
from collections.abc import Iterable
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.utils.masked import Masked

from .._records import Array
from .units import describe_unit, portable_unit, restore_unit

#: A column of text may be declared wider than its cells, by this many bytes in all.
_MOST_PADDING = 2**28


def split_column(column: Any) -> tuple[Array, Array | None]:
    """A column's bare values, and its mask if it is of a masked kind."""
    if isinstance(column, Masked):
        return np.asarray(column.unmasked), np.asarray(column.mask)
    if isinstance(column, np.ma.MaskedArray):
        return np.asarray(column), np.ma.getmaskarray(column)
    return np.asarray(column), None


def join_column(values: Array, mask: Array | None, unit: Any) -> Any:
    """The inverse of `split_column`, as a `~astropy.table.QTable` holds it."""
    if unit is None:
        return Column(values) if mask is None else MaskedColumn(values, mask=mask)
    quantity = u.Quantity(values, unit, subok=True, dtype=values.dtype)
    return quantity if mask is None else Masked(quantity, mask=mask)


def store_table(columns: dict[str, Any]) -> tuple[Table, dict[str, Any]]:
    """A table of plain columns with portable units, and the notes to undo that."""
    stored: list[Column] = []
    notes: list[dict[str, Any]] = []
    for name, column in columns.items():
        values, mask = split_column(column)
        if not isinstance(column, np.ndarray) or values.dtype.kind not in "biufU":
            raise TypeError(
                f"Column {name!r} cannot be saved: only numbers, booleans and text "
                "can. Convert it or remove it."
            )
        unit = getattr(column, "unit", None)
        note = {
            "name": name,
            "dtype": values.dtype.str,
            "shape": values.shape,
            "unit": describe_unit(unit),
            "masked": _masked_positions(mask),
            "escaped": values.dtype.kind == "U" and not all(map(_is_safe, values.flat)),
            "info": _info_of(column),
        }
        if note["escaped"]:
            values = np.reshape([json.dumps(v) for v in values.flat], values.shape)
        if mask is not None and values.dtype.kind == "f":
            values = np.where(mask, values.dtype.type("nan"), values)
        safe_name = name if name.isascii() and name.isidentifier() else f"c{len(notes)}"
        stored.append(Column(values, safe_name, unit=portable_unit(unit), copy=False))
        notes.append(note)
    return QTable(stored, copy=False), {"columns": notes}


def restore_table(stored: Iterable[Any], notes: dict[str, Any]) -> QTable:
    """The inverse of `store_table`, from the columns of its table."""
    table = QTable()
    for note, column in zip(notes["columns"], stored, strict=True):
        values, blank = split_column(column)
        if np.dtype(note["dtype"]).kind == "U":
            # Both formats give empty text back as masked.
            texts = np.where(False if blank is None else blank, "", values.astype(str))
            decode = json.loads if note["escaped"] else str.strip
            values = np.array([decode(text) for text in texts.flat], dtype=str)
        if (
            np.dtype(note["dtype"]).itemsize * values.size
            > 8 * values.nbytes + _MOST_PADDING
        ):
            raise ValueError(f"column {note['name']!r} would unpack to a huge size")
        values = values.astype(note["dtype"]).reshape(note["shape"])
        mask = None
        if note["masked"] is not None:
            mask = np.zeros(values.shape, dtype=bool)
            mask.flat[slice(None) if note["masked"] == "all" else note["masked"]] = True
        restored = join_column(values, mask, restore_unit(note["unit"]))
        table.add_column(restored, name=note["name"], copy=False)
        for key, value in note["info"].items():
            setattr(table[note["name"]].info, key, value)
    return table


def _masked_positions(mask: Array | None) -> list[int] | str | None:
    if mask is None:
        return None
    return "all" if mask.all() else np.flatnonzero(mask).tolist()


def _is_safe(text: str) -> bool:
    """Whether FITS and ECSV both hold ``text`` unchanged."""
    plain = text.isascii() and text.isprintable() and text == text.strip()
    return plain and '"' not in text


def _info_of(column: Any) -> dict[str, str]:
    info = getattr(column, "info", None)
    found = {key: getattr(info, key, None) for key in ("format", "description")}
    return {key: value for key, value in found.items() if isinstance(value, str)}
