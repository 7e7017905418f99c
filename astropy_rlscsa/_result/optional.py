"""Importing a package that need not be installed."""

from typing import Any


def import_lightkurve() -> Any:
    """Return lightkurve, or say how to do without it."""
    try:
        import lightkurve
    except ModuleNotFoundError as error:
        if error.name != "lightkurve":
            raise
        raise ModuleNotFoundError(
            "This needs lightkurve: pip install lightkurve. RLSCSACrossPeriodogram "
            "works without it.",
            name="lightkurve",
        ) from None
    return lightkurve
