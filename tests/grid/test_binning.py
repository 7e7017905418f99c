"""``cadence=``: bins that add no lag, no line and no loss of amplitude."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time, TimeDelta
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rlscsa import RLSCSACrossPeriodogram, SamplingError
from astropy_rlscsa._grid.align import align_series


def sector(step, start=0.0, days=3):
    """Stamps with a barycentric stretch and a gap."""
    time = start + np.arange(days * 86400 // step) * step * (1 + 6e-5)
    return time[(time - start < 100_000) | (time - start > 120_500)]


def fit_wave(time, values, weights, frequency):
    """A sinusoid's complex amplitude, and the highest other line that is left."""
    wave = np.exp(2j * np.pi * frequency * time)
    design = np.c_[wave.real, -wave.imag] * np.sqrt(weights)[:, None]
    parts = np.linalg.lstsq(design, values * np.sqrt(weights))[0]
    amplitude = parts[0] + 1j * parts[1]
    rest = np.zeros(8 * round(np.ptp(time) + 1))
    np.add.at(
        rest,
        np.rint(time - time[0]).astype(int),
        weights * (values - (amplitude * wave).real),
    )
    return amplitude, 2 * np.abs(np.fft.rfft(rest)).max() / weights.sum()


def recovered(times, cadence, period):
    """`fit_wave` for each channel of a binned cosine, by what the channels record."""
    waves = [np.cos(2 * np.pi * time / period) for time in times]
    aligned = align_series(*waves, time=tuple(times), cadence=cadence)
    channels, frequency = aligned.channels, cadence / period
    assert aligned.sampling.cadence == cadence
    zero = aligned._starts[0] + times[0][0]
    for c, values in enumerate(channels.values):
        n = np.flatnonzero(np.isfinite(values))
        time = zero / cadence + n + channels.offsets[c]
        time += 0 if channels.drift is None else channels.drift[c, n]
        weights = (
            np.ones(len(n)) if channels.weights is None else channels.weights[c, n]
        )
        amplitude, line = fit_wave(time, values[n], weights, frequency)
        gain = channels.gain(np.array([frequency]))[c, 0]
        yield amplitude / gain, line / gain


@pytest.mark.parametrize(
    ("steps", "cadence"),
    [
        ((120, 200), 200),
        ((120, 200), 300),
        ((120, 200), 600),
        ((120, 120), 170),
        ((20, 600), 600),
        ((200, 1800), 1800),
    ],
)
@pytest.mark.parametrize("bins_per_cycle", [4.3, 14.4])
def test_two_cadences_keep_phase_and_amplitude(steps, cadence, bins_per_cycle):
    times = sector(steps[0]), sector(steps[1], start=40)
    for amplitude, line in recovered(times, cadence, cadence * bins_per_cycle):
        assert abs(amplitude - 1) < 0.005
        assert line < 0.008


def test_plain_means_would_have_made_lines():
    time = sector(200)
    bins = np.unique(time // 300, return_inverse=True)[1]
    counts = np.bincount(bins)
    mean_time, mean = (
        np.bincount(bins, a) / counts for a in (time, np.cos(2 * np.pi * time / 1290))
    )
    assert fit_wave(mean_time / 300, mean, counts, 300 / 1290)[1] > 0.03


@pytest.mark.parametrize(
    "steps",
    [
        np.linspace(28, 45, 900),
        np.random.default_rng(0).exponential(15, 3000),
        [20] * 900 + [45] * 400,
    ],
    ids=["drifting readout", "random", "stitched"],
)
def test_uneven_times_keep_phase_and_amplitude(steps):
    ((amplitude, line),) = recovered([np.cumsum(steps, dtype=float)], 45, 503)
    assert abs(amplitude - 1) < 0.005
    assert line < 0.02


def test_bins_are_weighted_means_at_weighted_times():
    rng = np.random.default_rng(0)
    time, values, error = np.arange(400.0), rng.normal(size=400), rng.uniform(1, 3, 400)
    aligned = align_series(values, time=time, error=error, cadence=4)
    weights = error.reshape(100, 4) ** -2
    for found, given in (
        (aligned.channels.values[0], values),
        (aligned.times(0), time),
    ):
        assert_allclose(found, np.average(given.reshape(100, 4), 1, weights))
    assert_allclose(aligned.channels.weights[0], weights.sum(1) / weights.sum(1).mean())


@pytest.mark.parametrize("factor", [1, 3])
def test_rounded_stamps_do_not_straddle_the_edges(factor):
    fine = np.round(2459000.1 + np.arange(1200) / 1440, 5) * u.d
    values = np.random.default_rng(0).normal(size=1200)
    aligned = align_series(
        values, values[::2], time=(fine, fine[::2]), cadence=2 * factor * u.min
    )
    assert aligned.sampling.fill_fraction == (1, 1)
    weights = aligned.channels.weights
    assert weights is None or not np.ptp(weights[:, 1:-1], axis=1).any()


def test_a_series_at_its_own_cadence_is_unchanged():
    time = Time("2020-01-01") + np.r_[0:100, 130:300] * 2 * u.min
    values = np.random.default_rng(0).normal(size=len(time))
    for cadence in (120 * u.s, TimeDelta(2 * u.min), np.timedelta64(2, "m")):
        aligned = align_series(values, time=time, cadence=cadence)
        channels = aligned.channels
        assert_allclose(
            channels.values, align_series(values, time=time).channels.values
        )
        assert channels.weights is channels.drift is channels.binning_gain is None
        assert abs(aligned.times(0)[0] - time[0]) < 1 * u.us
        assert str(aligned.sampling) == "300 bins of 120 s; filled 90%"


def test_sectors_are_each_counted_from_their_own_start():
    times = [sector(step, 1e7 * n) for n, step in enumerate((1800, 600, 200, 120))]
    aligned = align_series(times, time=times, align="index", cadence=1800)
    assert aligned.sampling.n_samples == 144
    assert_array_equal(aligned.channels.offsets, 0)
    for channel, values in enumerate(aligned.channels.values):
        seen = np.isfinite(values)
        assert_allclose(aligned.times(channel)[seen], values[seen], atol=0.2)


def test_bins_finer_than_the_data_do_not_widen_the_default_band():
    time = np.arange(100) * 30.0
    with pytest.warns(AstropyUserWarning, match="Periods under 60 would be mirror"):
        estimator = RLSCSACrossPeriodogram(np.sin(time), time=time, cadence=10)
    assert estimator.autofrequency()[-1] == pytest.approx(1 / 60, rel=0.01)
    assert estimator.autofrequency(maximum_frequency=0.04)[-1] > 0.039


@pytest.mark.parametrize(
    ("unit", "cadence", "kind", "message"),
    [
        (u.s, 10, TypeError, "a duration such as"),
        (u.s, "10 s", TypeError, "a duration such as"),
        (u.s, 10 * u.m, TypeError, "a duration such as"),
        (u.s, [1, 2] * u.s, TypeError, "a duration such as"),
        (1, 10 * u.s, TypeError, "a plain number"),
        (1, True, TypeError, "a plain number"),
        (1, 0, ValueError, "above zero"),
        (1, np.nan, ValueError, "above zero"),
        (1, 50, SamplingError, "only 4 bins of 50.* cadence=1$"),
        (1, 1e-3, SamplingError, r"fills only 0\.1%.* cadence=1$"),
        (1, 1e-12, SamplingError, "limit is 50,000,000.* cadence=1$"),
    ],
)
def test_a_bad_cadence_is_explained(unit, cadence, kind, message):
    time = np.arange(200.0)
    with pytest.raises(kind, match=message):
        align_series(np.sin(time), time=time * unit, cadence=cadence)


def test_the_table_has_one_row_with_no_lag_and_records_the_cadence():
    rng = np.random.default_rng(0)
    times = sector(120, days=2), sector(200, start=40, days=2)
    x, y = (np.sin(2 * np.pi * t / 2880) + rng.normal(0, 0.1, len(t)) for t in times)
    result = RLSCSACrossPeriodogram(
        x, y, time=[t * u.s for t in times], cadence=5 * u.min, n_realizations=2
    ).autopower()
    (row,) = result.signal_peaks
    assert abs(row["time_lag"]) < 8 * u.s
    # The averaging alone would leave 0.98.
    assert_allclose([row["amplitude_x"], row["amplitude_y"]], 1, atol=0.012)
    assert (result.meta["cadence"], result.meta["cadence_unit"]) == (300, "s")
