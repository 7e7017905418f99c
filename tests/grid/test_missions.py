"""Light curves as lightkurve and astropy read them."""

import warnings
from contextlib import nullcontext

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning, AstropyWarning
from numpy.testing import assert_array_equal

from astropy_rlscsa import SamplingError, read_series, to_periodogram
from astropy_rlscsa._grid.align import align_series

lk = pytest.importorskip("lightkurve")


def quietly(read, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read(*arguments, **keywords)


@pytest.fixture
def curve():
    flux = np.random.default_rng(0).normal(100, 1, 300)
    time = Time(1400 + np.arange(300) / 720, format="btjd", scale="tdb")
    return lk.LightCurve(time=time, flux=flux, flux_err=flux * 0 + 1)


def test_every_mission_file_lands_on_its_cadence_numbers(data):
    paths = sorted({*data.glob("*/*lc.fits")} - {*data.glob("*/hlsp_k2sff*")})
    assert len(paths) >= 8
    for path in paths:
        curve = quietly(lk.read, path)
        kind = "kepler.fits" if path.parent.name == "kepler" else "tess.fits"
        by_astropy = quietly(TimeSeries.read, path, format=kind)
        # astropy keeps the flagged rows, which one of the files sets to zero.
        has_zeros = (by_astropy["pdcsap_flux"] == 0).any()
        with pytest.warns(match="y has runs of exact") if has_zeros else nullcontext():
            aligned = align_series([curve, read_series(path)], by_astropy)
        flux = curve.remove_nans().flux.value.astype(float)
        number = np.asarray(curve.remove_nans().cadenceno)
        expected = np.full(np.ptp(number) + 1, np.nan)
        expected[number - number[0]] = flux
        of_lightkurve, ours, of_astropy = aligned.channels.values
        assert_array_equal(of_lightkurve, expected)
        assert_array_equal(ours, expected)
        assert_array_equal(of_astropy[number - number[0]], flux)
        assert abs(aligned.sampling.offset) < 1 * u.ms


def test_two_stars_and_stitched_quarters(data):
    star = quietly(lk.read, next(data.glob("kepler/kplr009726699*")))
    quarters = [quietly(lk.read, p) for p in sorted(data.glob("kepler/kplr011442793*"))]
    stitched = lk.LightCurveCollection(quarters[::-1]).stitch()
    alone = align_series(stitched).sampling
    assert alone.n_samples == np.ptp(stitched.remove_nans().cadenceno.value) + 1
    pair = align_series(star, stitched).sampling
    assert -80 * u.s < pair.offset < -40 * u.s


def test_sectors_need_index(curve):
    later = curve.copy()
    later.time = later.time + 27.3 * u.d
    sectors = lk.LightCurveCollection([curve, later, curve])
    with pytest.raises(SamplingError, match='align="index"'):
        align_series(sectors)
    aligned = align_series(sectors, align="index")
    assert aligned.labels == ("x[0]", "x[2]", "x[1]")
    assert aligned.channels.n_x == 2


def test_lightkurves_time_formats_agree(curve):
    other = lk.LightCurve(
        time=Time(curve.time.jd - 2454833, format="bkjd", scale="tdb"), flux=curve.flux
    )
    x, y = align_series(curve, other).channels.values
    assert_array_equal(x, y)


def test_the_remedy_for_two_cadences_works(curve):
    slow = curve[::5]
    with pytest.raises(SamplingError, match=r"cadence=600 \* u.s"):
        align_series(curve, slow)
    assert align_series(curve, slow, cadence=600 * u.s).sampling.n_samples == 60


def test_folded_curves_are_refused(curve):
    with pytest.raises(TypeError, match="y is a FoldedLightCurve"):
        align_series(curve, quietly(curve.fold, 0.1))


def test_filled_gaps_are_pointed_out(curve):
    curve["quality"] = np.zeros(len(curve), dtype=int)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)
        filled = curve[np.r_[0:100, 120:300]].fill_gaps()
    with pytest.warns(AstropyUserWarning, match=r"20 rows that fill_gaps\(\) invented"):
        align_series(filled)
    remedied = align_series(filled[filled.quality != 65536])
    assert remedied.sampling.fill_fraction == (280 / 300,)


def test_cadence_and_errors_through_to_periodogram(curve):
    periodogram = to_periodogram(
        curve, curve[::5], cadence=10 * u.min, error=True, n_realizations=2
    )
    assert u.isclose(periodogram.nyquist, 72 / u.d)
    assert (periodogram.meta["cadence"], periodogram.meta["error"]) == (600, True)
