"""Errors and exposure as weights, and warnings about values and clocks."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rlscsa import RLSCSACrossPeriodogram
from astropy_rlscsa._grid.align import align_series

T = np.arange(100.0)
A, B = np.random.default_rng(0).normal(size=(2, 100))
E, F = np.random.default_rng(1).uniform(1, 3, size=(2, 100))


def table(meta=None, **columns):
    return TimeSeries(
        time_start="2020-01-01", time_delta=1 * u.min, data=columns, meta=meta
    )


def weights(*series, **keywords):
    return align_series(*series, **keywords).channels.weights


def relative(array):
    return array / array.mean()


@pytest.mark.parametrize(
    "series",
    [
        table(flux=A, sap_flux_err=F, flux_err=E),
        table(RATE=A, back=F, ERROR=E),
        table(Vmag=A, e_Vmag=E),
        table(mag=A, magerr=E),
        table(
            {"value_column": "a", "error_columns": {"a": "s", "flux": "a_err"}},
            flux=B,
            a=A,
            a_err=F,
            s=E,
        ),
    ],
)
def test_a_tables_own_errors_count_only_when_asked_for(series):
    assert weights(series) is weights(series, error=False) is None
    channels = align_series(series, error=True).channels
    assert_array_equal(channels.values[0], A)
    assert_allclose(channels.weights[0], relative(E**-2))


def test_errors_as_names_and_arrays():
    both = table(a=A, b=B, e=E, f=F * u.mag)
    expected = [relative(E**-2), relative(F**-2)]
    assert_allclose(weights(both, column=("a", "b"), error=("e", "F")), expected)
    assert_allclose(weights(A, B, time=T, error=(E, 1e-30 * F)), expected)
    assert_allclose(weights(A, B, time=T, error=list(E)), [expected[0]] * 2)
    assert_allclose(weights(A, B, time=T, error=(None, F)), [T**0, expected[1]])
    mixed = weights(both, B, time=both.time, column="a", error="e")
    assert_allclose(mixed, [expected[0], T**0])
    assert weights(A, time=T, error=np.full(100, 0.3)) is None


def test_weights_follow_their_rows():
    rows = np.random.default_rng(0).permutation(np.r_[0:40, 50:100])
    found = weights(A[rows], time=T[rows], error=E[rows])[0]
    assert_allclose(found[rows], relative(E[rows] ** -2))


def test_an_unusable_error_becomes_the_median():
    error = MaskedColumn(np.r_[0, -1, np.nan, 5, E[4:]], mask=T == 3)
    with pytest.warns(AstropyUserWarning, match="x has 4 errors that are zero"):
        found = weights(A, time=T, error=error)[0]
    assert_allclose(found, relative(np.r_[[np.median(E[4:])] * 4, E[4:]] ** -2))


@pytest.mark.parametrize(
    ("series", "error", "message"),
    [
        (table(flux=A), True, "no column of errors for 'flux'.*are: time, flux"),
        (table(flux=A, flux_err=E, b=B), "e", "no column 'e'"),
        (A, True, "error=True is for tables"),
        (A, E[:50], "100 values but error has 50"),
        (A, 0.1, "the error of x must be 1-D"),
        (A, E * 0, "None of the errors of x"),
        (A, (E, E, E), "error does not match"),
    ],
)
def test_bad_errors_are_explained(series, error, message):
    with pytest.raises(ValueError, match=message):
        align_series(series, time=T if series is A else None, error=error)


def test_exposure_always_counts_and_masks_stay_gaps():
    exposure = np.where(T % 10 == 3, 0.25, 1)
    exposure[[20, 21]] = 0, np.nan
    series = table(
        {"exposure_columns": {"rate": "share"}},
        rate=MaskedColumn(A, mask=T == 30),
        share=exposure,
    )
    channels = align_series(series).channels
    seen = ~np.isin(T, [20, 21, 30])
    assert_array_equal(np.isfinite(channels.values[0]), seen)
    assert_allclose(channels.weights[0, seen], relative(exposure[seen]))
    assert weights(series["time", "rate"]) is None


@pytest.mark.parametrize("power", [0, -0.5, 2], ids=["ignores", "allows", "too small"])
def test_exposure_counts_once_whatever_the_error_makes_of_it(power):
    exposure = np.where(T % 10 == 3, 0.01, 1)
    meta = {"exposure_columns": {"rate": "share"}}
    series = table(meta, rate=A, error=exposure**power, share=exposure)
    assert_allclose(weights(series, error=True)[0], relative(exposure))


def test_the_result_records_the_errors():
    series = table(flux=A, flux_err=E)
    estimator = RLSCSACrossPeriodogram(
        [series, series[::-1]], table(flux=B), error=([True, "flux_err"], F), n_lags=4
    )
    meta = json.loads(json.dumps(estimator.autopower().meta))
    assert meta["error"] == [[True, "flux_err"], "array"]
    assert meta["cadence"] is None


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.maximum(1e-9 * A, 1e-10).astype("f4"), "lowest value, 1e-10,.*=1e-10"),
        (np.minimum(np.round(65000 + 500 * A), 65535), "highest .*missing=65535"),
        (np.where(T % 9 == 1, -99.9, A), r"11 samples .*missing=-99\.9"),
        (np.where(T % 9 == 1, 0, 1000 + A), r"lowest .*missing=0"),
    ],
)
def test_a_pile_at_one_extreme_is_pointed_out(values, message):
    with pytest.warns(AstropyUserWarning, match=message):
        align_series(values, time=T)


def test_faint_counts_and_coarse_digits_make_no_pile(recwarn):
    rng, time = np.random.default_rng(0), np.arange(5000)
    counts = rng.poisson(0.1 + 30 * np.exp(-time / 50))
    for values in (
        counts,
        counts / rng.uniform(0.5, 1, 5000),
        np.round(20 * np.sin(time / 9)),
        time % 2,
    ):
        align_series(values, time=time)
    assert not recwarn.list


def test_barycentred_against_local_times(recwarn):
    local, same, moved = (
        table({"TIMEREF": place}, flux=A)
        for place in ("LOCAL", "topocenter", "SOLARSYSTEM")
    )
    align_series(local, [same, table(flux=B)])
    align_series(local, moved, align="index")
    assert not recwarn.list
    with pytest.warns(AstropyUserWarning, match="x have TIMEREF LOCAL .* SOLARSYSTEM"):
        align_series(local, moved)
