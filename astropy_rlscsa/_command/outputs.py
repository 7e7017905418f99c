"""The command's files: checked before the work, written whole after it."""

import io
import os
from pathlib import Path
from typing import Any

from .._saved.atomic import write_atomically

_PICTURE_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def check_outputs(outputs: list[Path], inputs: list[Path], overwrite: bool) -> None:
    """Refuse a file that cannot or must not be written."""
    for path in outputs:
        if sum(other.resolve() == path.resolve() for other in outputs) > 1:
            raise ValueError(f"{path}: two outputs have this name; choose another")
        if path.is_dir():
            raise ValueError(f"{path}: this is a folder; name a file")
        if not path.parent.is_dir():
            raise ValueError(f"{path}: the folder {path.parent} does not exist")
        if not os.access(path.parent, os.W_OK):
            raise ValueError(f"{path}: the folder {path.parent} is not writable")
        if path.exists() and any(p.exists() and p.samefile(path) for p in inputs):
            raise ValueError(f"{path}: this is an input; choose another name")
        if os.path.lexists(path) and not overwrite:
            raise ValueError(f"{path}: the file exists; --overwrite replaces it")


def picture_format(path: Path) -> str:
    """The format that a picture's name stands for."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in _PICTURE_FORMATS:
        endings = ", ".join(f".{ending}" for ending in _PICTURE_FORMATS)
        raise ValueError(f"{path}: a plot's name must end in one of {endings}")
    return suffix


def save_figure(figure: Any, path: Path, overwrite: bool) -> None:
    """Write a matplotlib figure atomically."""
    picture = io.BytesIO()
    figure.savefig(picture, format=picture_format(path), dpi=200)
    write_atomically(path, [picture.getvalue()], overwrite=overwrite)
