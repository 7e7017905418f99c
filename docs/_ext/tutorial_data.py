"""Run a tutorial only if its real files are at hand, and say so if they are not."""

import ast
import fnmatch
import re
from functools import cache
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

from astropy_rlscsa import datasets

_TUTORIALS = Path(__file__).parents[2] / "tutorials"
_NOTE = """
.. note::

   This page has no output or figures, because ``{name}`` was not at hand when it was
   built. The script fetches its files when you run it, or says how to get them. See
   :ref:`real-data`.
"""


def files_needed(script: Path) -> list[str]:
    """The names given to ``datasets.fetch``; an f-string's fields match anything."""
    names = []
    for node in ast.walk(ast.parse(script.read_text("utf-8"))):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "datasets.fetch":
            parts = getattr(node.args[0], "values", node.args[:1])
            pattern = "".join(
                part.value if isinstance(part, ast.Constant) else "*" for part in parts
            )
            names += fnmatch.filter(datasets.catalog()["name"].tolist(), pattern)
    return names


def by_number(script: str) -> int:
    """The place of ``plot_10_name.py`` in the gallery, which is after the ninth."""
    return int(Path(script).name.split("_")[1])


@cache
def _missing() -> dict[str, tuple[str, str]]:
    """For each tutorial that cannot run, the first file that it lacks and why."""
    missing = {}
    for script in sorted(_TUTORIALS.glob("plot_*.py")):
        for name in files_needed(script):
            try:
                datasets.fetch(name, download=False)
            except OSError as error:
                missing[script.stem] = name, str(error)
                break
    return missing


def _skip_tutorials(app: Sphinx, config: Config) -> None:
    for stem, (_, why) in _missing().items():
        logging.getLogger(__name__).info("Not running %s.py: %s", stem, why)
    gallery = config.sphinx_gallery_conf
    skipped = "".join(rf"(?!.*{stem}\.py$)" for stem in _missing())
    gallery["filename_pattern"] = f"^{skipped}.*(?:{gallery['filename_pattern']})"


def _explain(app: Sphinx, docname: str, source: list[str]) -> None:
    stem = Path(docname).name
    # A page left by an earlier build, made with the data, still has its figures.
    if stem in _missing() and "image-sg::" not in source[0]:
        note = _NOTE.format(name=_missing()[stem][0])
        source[0] = re.sub(r"(?m)^=+\n", lambda m: m[0] + note, source[0], count=1)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    # Ahead of sphinx-gallery, which reads its settings at priority 10.
    app.connect("config-inited", _skip_tutorials, priority=5)
    app.connect("source-read", _explain)
    return {"parallel_read_safe": True}
