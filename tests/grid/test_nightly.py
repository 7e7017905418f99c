"""About one visit a night: the true period or a refusal, never a daily alias."""

import io
import tarfile

import astropy.units as u
import numpy as np
import pytest

from astropy_rlscsa import RLSCSACrossPeriodogram, SamplingError
from astropy_rlscsa._grid.align import align_series
from astropy_rlscsa._grid.nightly import refuse_aliases

pytestmark = pytest.mark.filterwarnings("ignore:.*(stamps drift|stray time stamp)")


def visits(hours, seed=0):
    rng = np.random.default_rng(seed)
    nights = np.flatnonzero(rng.random(300) < 0.7)
    return nights + rng.uniform(-hours, hours, len(nights)) / 24


def star(time, frequency):
    noise = np.random.default_rng(1).normal(0, 0.2, size=(2, len(time)))
    return np.sin(2 * np.pi * frequency * time) + noise


def signals(time, frequency, unit=u.d, **keywords):
    estimator = RLSCSACrossPeriodogram(
        *star(time, frequency), time=time * unit, n_realizations=2, **keywords
    )
    return u.Quantity(estimator.autopower().signal_peaks["frequency"]).value


@pytest.mark.parametrize(
    ("unit", "cadence"), [(u.d, None), (1, None), (u.d, 1 * u.d), (u.d, 2 * u.d)]
)
def test_a_fast_star_gives_no_alias(unit, cadence):
    try:
        found = signals(visits(2), 1.87, unit, cadence=cadence)
    except SamplingError as refusal:
        found = [] if "LombScargle" in str(refusal) else [np.nan]
    assert not len(found)


def test_a_slow_star_keeps_its_period():
    assert signals(visits(2), 0.13) == pytest.approx([0.13], abs=1e-3)


@pytest.mark.parametrize(("hours", "true"), [(2, 1.87), (2, 1.13), (0.1, 0.13)])
def test_an_alias_that_fits_as_well_is_named(hours, true):
    time = visits(hours)
    aligned = align_series(*star(time, true), time=time * u.d)
    with pytest.raises(
        SamplingError, match=r"period of 7\.69.* d .*alias.*LombScargle"
    ):
        refuse_aliases(aligned.nightly, np.array([0.13]))


@pytest.mark.parametrize(
    "time",
    [
        np.round(visits(2)),
        np.round(visits(2)) * 0.99727,
        np.arange(400) + 0.005 * np.sin(np.arange(400) / 58),
        (np.arange(30)[:, None] + np.arange(40) / 200).ravel(),
        np.round(np.arange(100) * 30.44),
    ],
    ids=["daily", "sidereal", "barycentric", "whole nights", "monthly"],
)
def test_even_grids_are_not_taken_for_visits(time):
    assert not align_series(np.sin(time), time=time * u.d).nightly


def test_visits_at_any_hour_of_the_night_are_sent_to_lomb_scargle():
    time = visits(6.5)
    with pytest.raises(SamplingError, match=r"nightly visits.*LombScargle"):
        align_series(np.sin(time), time=time * u.d)


@pytest.mark.parametrize("name", ["21992", "377927", "1628736"])
def test_rr_lyrae_stars_of_stripe_82(data, name):
    with tarfile.open(data / "ground/s82_table1.tar.gz") as archive:
        table = np.loadtxt(io.BytesIO(archive.extractfile(f"table1/{name}.dat").read()))
    g, r = (table[table[:, c + 1] > 0, c : c + 2].T for c in (5, 8))
    try:  # Their periods are all under a day, so any signal is an alias.
        estimator = RLSCSACrossPeriodogram(g[1], r[1], time=(g[0], r[0]))
        found = estimator.autopower().signal_peaks
    except SamplingError as refusal:
        found = [] if "LombScargle" in str(refusal) else [np.nan]
    assert not len(found)
