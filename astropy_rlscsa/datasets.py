"""The real observations of the tutorials and benchmarks, from their public homes."""

import difflib
import hashlib
import os
import tomllib
from functools import cache
from importlib import metadata, resources
from pathlib import Path, PurePosixPath
from typing import Any

from astropy.table import Table

__all__ = ["catalog", "fetch"]

# This form also serves files kept in Git LFS, where the raw host gives a pointer.
_ADDRESS = "https://github.com/{repository}/raw/{commit}/{path}"
_TIMEOUT_SECONDS = 30


def catalog() -> Table:
    """List the files that `fetch` knows, and whom to credit when you use them.

    Returns
    -------
    `~astropy.table.Table`
        With the columns ``name``, ``description``, ``credit`` and ``source``.

    Examples
    --------
    >>> from astropy_rlscsa import datasets
    >>> files = datasets.catalog()
    >>> print(files[files["name"] == "nicer/sgr1830kgfilt.evt"]["credit"][0])
    NASA NICER; copy from the PINT project
    """
    rows = [
        (name, entry["description"], entry["credit"], _source(entry))
        for name, entry in sorted(_registry().items())
    ]
    return Table(rows=rows, names=("name", "description", "credit", "source"))


def fetch(name: str, *, download: bool = True) -> Path:
    """Find a file of real observations, downloading it once if need be.

    If the environment variable ``RLSCSA_DATA`` names a folder, the file is
    ``$RLSCSA_DATA/name`` and nothing is downloaded. Otherwise pooch keeps it in your
    cache folder, or in ``RLSCSA_CACHE`` if that is set. The GOLF and VIRGO series ship
    inside other Python packages, which must be installed but are never imported.
    Wherever it comes from, the file is checked against its SHA-256.

    Parameters
    ----------
    name : str
        A name from `catalog`, such as ``"kepler/tpf_test_09.fits"``.
    download : bool, optional
        If False, never use the network.

    Returns
    -------
    `~pathlib.Path`

    Raises
    ------
    OSError
        If the file cannot be had. The message says why and what to do.
    """
    if name not in _registry():
        close = difflib.get_close_matches(str(name), _registry(), n=1)
        close += [known for known in _registry() if str(name) in known]
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"name {name!r} is not in datasets.catalog().{hint}")
    entry = _registry()[name]
    folder = os.environ.get("RLSCSA_DATA")
    if folder and (path := Path(folder).expanduser().absolute() / name).is_file():
        return _checked(path, entry, f"Replace it from {_source(entry)}")
    if "package" in entry:
        return _from_package(name, entry)
    if folder:
        raise FileNotFoundError(
            f"{name} is not in {folder}, the folder that RLSCSA_DATA names. Put it "
            "there, or unset RLSCSA_DATA to download it."
        )
    return _from_cache(name, entry, download)


@cache
def _registry() -> dict[str, dict[str, Any]]:
    text = (resources.files(__package__) / "_datasets.toml").read_text("utf-8")
    return {
        name: source | {"sha256": sha256, "path": _path(source, name)}
        for source in tomllib.loads(text)["source"]
        for name, sha256 in source["files"].items()
    }


def _path(source: dict[str, Any], name: str) -> str:
    original = source.get("originals", {}).get(name, PurePosixPath(name).name)
    return str(PurePosixPath(source["folder"], original))


def _source(entry: dict[str, Any]) -> str:
    if "package" in entry:
        return f"{entry['package']}=={entry['version']}"
    return _ADDRESS.format_map(entry)


def _checked(path: Path, entry: dict[str, Any], remedy: str) -> Path:
    with open(path, "rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != entry["sha256"]:
            raise OSError(f"{path} has the wrong checksum. {remedy}")
    return path


def _from_package(name: str, entry: dict[str, Any]) -> Path:
    remedy = f"Run: pip install --no-deps {_source(entry)}"
    try:
        distribution = metadata.distribution(entry["package"])
    except metadata.PackageNotFoundError:
        problem = "is not installed"
    else:
        if (path := Path(str(distribution.locate_file(entry["path"])))).is_file():
            return _checked(path, entry, remedy)
        problem = f"lacks it in the installed version, {distribution.version}"
    raise FileNotFoundError(
        f"{name} comes with the package {entry['package']}, which {problem}. {remedy}"
    )


def _from_cache(name: str, entry: dict[str, Any], download: bool) -> Path:
    address = _source(entry)
    by_hand = f"download {address} yourself as $RLSCSA_DATA/{name}"
    try:
        import pooch
    except ImportError:
        raise FileNotFoundError(
            f"Downloading {name} needs pooch. Run 'pip install pooch', or {by_hand}"
        ) from None
    folder = os.environ.get("RLSCSA_CACHE") or pooch.os_cache("astropy_rlscsa")
    path = Path(folder).expanduser().absolute() / name
    if not download:
        if not path.is_file():
            raise FileNotFoundError(
                f"{name} is not in {folder}, and download is False."
            )
        return _checked(path, entry, "Fetch it again with download=True.")
    try:
        pooch.retrieve(
            address,
            known_hash=f"sha256:{entry['sha256']}",
            fname=path.name,
            path=path.parent,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    except (OSError, ValueError) as error:
        if (response := getattr(error, "response", None)) is not None:
            response.close()
        # pooch reports a wrong checksum as a ValueError; requests raises OSErrors.
        cause = error if isinstance(error, OSError) else "it has the wrong checksum"
        raise OSError(
            f"Could not download {name}: {cause}. Try again, or {by_hand}"
        ) from error
    return path
