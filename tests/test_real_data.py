"""Default settings on real observations whose answers are known."""

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import QTable

from astropy_rlscsa import RLSCSACrossPeriodogram, read_series

TESS_MODES = [153.5, 151.8, 147.2, 172.3, 135.1, 166.0]
SPIN = 0.096009


@pytest.fixture
def lk():
    return pytest.importorskip("lightkurve")


def signals(result, unit):
    return result.signal_peaks["frequency"].to_value(unit)


def distances(found, known):
    return np.abs(np.subtract.outer(found, known))


def xmm(data, observation):
    bands = [
        read_series(data / f"xmm-1es1927/PN_{observation}_{band}_20s.lc")
        for band in ("0.3-2.0", "2.0-10.0")
    ]
    return RLSCSACrossPeriodogram(*bands)


@pytest.mark.parametrize(
    ("observation", "mhz"), [("0915390701", 1.67), ("0931791401", 2.21)]
)
def test_xmm_oscillation_is_the_highest_peak_and_the_only_significant_one(
    data, observation, mhz
):
    result = xmm(data, observation).autopower(maximum_frequency=5 * u.mHz)
    assert result.frequency_at_max_power.to_value(u.mHz) == pytest.approx(mhz, rel=0.07)
    np.testing.assert_allclose(signals(result, u.mHz), [mhz], rtol=0.03)
    assert set(result.noise_peaks["reason"]) == {"not significant"}


@pytest.mark.parametrize("limit", [5 * u.mHz, None])
def test_xmm_epoch_without_the_oscillation(data, limit):
    assert not len(
        xmm(data, "0671860201").autopower(maximum_frequency=limit).signal_peaks
    )


def test_kepler_pixel_halves(data, lk):
    pixels = lk.read(data / "kepler/tpf_test_09.fits")
    image = np.median(np.nan_to_num(pixels.flux.value), axis=0)
    bright, black = (
        image > 0.02 * np.nanmax(image),
        np.indices(image.shape).sum(0) % 2 == 0,
    )
    halves = [
        pixels.to_lightcurve(aperture_mask=bright & half).flatten(49).remove_outliers(4)
        for half in (black, ~black)
    ]
    pixels.hdu.close()
    result = RLSCSACrossPeriodogram(*halves).autopower()
    assert (
        distances(result.frequency_at_max_power.to_value(u.uHz), [134.4, 139.9]).min()
        < 1
    )
    found = signals(result, u.uHz)
    assert len(found)
    assert np.all((found > 120) & (found < 160))


@pytest.mark.parametrize("band", [(None, None), (100 * u.uHz, 220 * u.uHz)])
def test_tess_sectors_give_a_row_for_each_mode(data, lk, band):
    sectors = [lk.read(path) for path in sorted(data.glob("tess/*141280255*"))]
    result = RLSCSACrossPeriodogram(*sectors, align="index").autopower(
        minimum_frequency=band[0], maximum_frequency=band[1]
    )
    found = signals(result, u.uHz)
    assert np.all(distances(found, TESS_MODES).min(axis=0) < 0.7)
    assert np.all((found > 120) & (found < 190))
    power = result.power
    tops = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])) + 1
    highest = result.frequency[tops[np.argsort(-power[tops])[:3]]].to_value(u.uHz)
    assert np.all(distances(highest, TESS_MODES).min(axis=1) < 0.7)


def test_nicer_spin_and_its_harmonics_alone(data):
    events = fits.getdata(data / "nicer/sgr1830kgfilt.evt", "EVENTS")
    edges = np.arange(events["TIME"].min(), events["TIME"].max(), 0.5)
    soft = events["PI"] <= np.median(events["PI"])
    counts = [np.histogram(events["TIME"][band], edges)[0] for band in (soft, ~soft)]
    found = signals(
        RLSCSACrossPeriodogram(*counts, time=edges[:-1] * u.s).autopower(), u.Hz
    )
    assert found[0] == pytest.approx(SPIN, abs=1e-4)
    np.testing.assert_allclose(found, np.rint(found / SPIN) * SPIN, atol=5e-4)


def test_unrelated_kepler_stars_do_not_share_a_rotation(data, lk):
    stars = [
        lk.read(data / f"kepler/kplr{kic}-2009350155506_llc.fits")
        for kic in ("009726699", "011442793")
    ]
    result = RLSCSACrossPeriodogram(*stars).autopower(freq_unit=u.uHz)
    assert not len(result.signal_peaks)
    alone = result.peaks[result.peaks["reason"] == "only in x"]["frequency"].value
    assert np.all(distances(alone, [19.531, 39.062]).min(axis=0) < 0.05)


def test_delta_scuti_pulsations_from_one_series(data):
    star = read_series(data / "kepler/kic9651065_lc.txt", time_unit="d")
    found = signals(RLSCSACrossPeriodogram(star).autopower(), 1 / u.d)
    np.testing.assert_allclose(found[:2], [19.477679, 21.712136], atol=1e-4)
    assert np.all(distances(found, [17.699417, 22.694295]).min(axis=0) < 1e-4)


def test_transits_of_hat_p_7_give_its_orbit(data, lk):
    star = lk.read(data / "kepler/kplr010666592-2009131110544_slc.fits")
    result = RLSCSACrossPeriodogram(star).autopower(maximum_frequency=10 / u.d)
    order = np.sort(signals(result, 1 / u.d))
    order /= order[0]
    np.testing.assert_allclose(order[:6], np.arange(1, 7), atol=0.05)


def test_virgo_colours_as_groups(data):
    red, green, blue = (
        read_series(
            data / f"virgo-spm/virgo_2_hour_{colour}.fits", time_unit="jd", missing=0
        )
        for colour in ("red", "green", "blue")
    )
    result = RLSCSACrossPeriodogram([red, green], [blue]).autopower(
        maximum_frequency=0.3 / u.d
    )
    # Whatever the colours share here comes from the Sun's rotation, near 0.037 per day.
    order = signals(result, 1 / u.d) / 0.037
    assert len(order)
    np.testing.assert_allclose(order, np.rint(order), atol=0.2)
    assert np.all(
        result.signal_peaks["amplitude_y0"] > result.signal_peaks["amplitude_x0"]
    )


@pytest.mark.parametrize(("band", "fewest"), [((1200, 2200), 13), ((None, None), 63)])
def test_golf_half_years_give_the_published_modes(data, band, fewest):
    velocity = fits.getdata(data / "golf/golf_11041996_10041997.fits").astype(float)
    halves = np.where(velocity == 0, np.nan, velocity).reshape(2, -1)
    modes = QTable.read(data / "golf/broomhall2009_table2_labeled.ecsv")["nu"].value
    low, high = (limit and limit * u.uHz for limit in band)
    result = RLSCSACrossPeriodogram(
        *halves, time=np.arange(halves.shape[1]) * 20 * u.s, align="index"
    ).autopower(minimum_frequency=low, maximum_frequency=high)
    apart = distances(signals(result, u.uHz), modes)
    assert np.sum(apart.min(axis=0) < 1.5) >= fewest
    if low is not None:
        assert np.sum(apart.min(axis=1) > 3) <= 1
