"""
How do I get from my TimeSeries to a table of peaks?
====================================================

Two telescopes watch one pulsating star every night for a month. One reports a flux and
the other magnitudes, their clocks tick 40 s apart, and each loses points to clouds.
None of that needs to be put right first.
"""

# %%
# The data
# --------
# We simulate the star, so that we know the answer: two pulsations, in drifting noise,
# with 40 % of each day lost to daylight. The first telescope also has a periodic error
# of its own, at 31 cycles a day.

# sphinx_gallery_thumbnail_number = 2
import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
from astropy.time import Time
from astropy.timeseries import TimeSeries

from astropy_rlscsa import RLSCSACrossPeriodogram, simulate

star = simulate.damped_oscillators(
    [12.4, 18.75] / u.d,
    [0.0010, 0.0006],
    time_lag=40 * u.s,  # y is sampled that much later
    cadence=10 * u.min,
    n_samples=4320,
    white_noise=0.002,
    red_noise=0.003,
    gap_fraction=0.4,
    gap_period=1 * u.d,
)
fault = 0.0015 * np.sin(2 * np.pi * 31 * star.time.to_value(u.d))
time = Time("2024-01-05 18:00", scale="tdb") + star.time

first = TimeSeries(time=time, data={"flux": 250 * (1 + star.x + fault) * u.mJy})
second = TimeSeries(
    time=time + 40 * u.s, data={"V": (10.4 - 2.5 * np.log10(1 + star.y)) * u.mag}
)
rng = np.random.default_rng(0)
first, second = (ts[rng.random(len(ts)) > 0.1] for ts in (first, second))

fig, axes = plt.subplots(2, sharex=True, figsize=(7, 3.6), layout="constrained")
for ax, ts, name in zip(axes, [first, second], ["flux", "V"], strict=True):
    ax.plot((ts.time - time[0]).jd, ts[name].value, ".", color="0.15", markersize=2)
    ax.set_ylabel(f"{name} [{ts[name].unit}]")
axes[1].set(xlabel="Time from the start [d]", xlim=(0, 7))
axes[1].invert_yaxis()
plt.show()

# %%
# Check the sampling
# ------------------
# The constructor puts both series on one grid. Missing rows and NaN are both gaps.
# Read its report before going on: a cadence or an offset that you did not expect points
# to a mistake in the times.

estimator = RLSCSACrossPeriodogram(first, second, column=("flux", "V"))
print(estimator.sampling)

# %%
# Search
# ------
# Limits take units. A magnitude falls when a flux rises, so the peaks are expected at a
# phase of :math:`\pi`; the units alone tell the estimator that.

pg = estimator.autopower(maximum_frequency=40 / u.d)
print(pg)

pg.plot()
plt.show()

# %%
# Use the table
# -------------
# ``signal_peaks`` is a `~astropy.table.QTable`, and each amplitude is in its own
# series' unit. We put in 0.354 mJy or 1.54 mmag at 12.4 cycles a day, and 0.212 mJy or
# 0.92 mmag at 18.75.

for peak in pg.signal_peaks:
    print(
        f"{peak['label']} = {peak['frequency'].value:.4f}",
        f"+- {peak['frequency_err']:.4f}:",
        f"{peak['amplitude_x'].value:.3f} +- {peak['amplitude_x_err']:.3f} and",
        f"{peak['amplitude_y'].to_value(u.mmag):.2f}",
        f"+- {peak['amplitude_y_err'].to(u.mmag):.2f}",
    )

# %%
# ``noise_peaks`` holds the rest, each with the reason why it is no signal. Most are
# simply too weak; these are the others.

for peak in pg.noise_peaks[pg.noise_peaks["reason"] != "not significant"]:
    print(f"{peak['frequency']:.3f}: {peak['reason']}")

# %%
# Judge the result
# ----------------
# One page shows the series with the model, each spectrum with its fitted noise, the
# daily aliases in the spectral window, and the series folded on ``best_period``.

pg.plot_summary()
plt.show()

# %%
# **Conclusion.** The star's pulsations are the signal rows, and the line that only one
# telescope sees is set aside as such. Gaps, units and the clock offset took no work.
# ``pg.write("star.fits")`` saves all of it; :doc:`/results` explains each column.
