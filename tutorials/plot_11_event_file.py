"""
From an event file to a lag and an upper limit
==============================================

A magnetar pulses in X-rays as it spins. We bin its photons in two energy bands, measure
the lag between them, and ask how strong a faster oscillation could be and still hide.

Data: NASA NICER, SGR 1830-0645.
"""

# %%
# Bin the events
# --------------
# `~astropy_rlscsa.read_series` counts the events of each band within the good time
# intervals. We accept any phase, since it is what we want to measure.

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np

from astropy_rlscsa import RLSCSACrossPeriodogram, datasets, read_series

path = datasets.fetch("nicer/sgr1830kgfilt.evt")
soft, hard = (
    read_series(path, cadence=0.5 * u.s, energy=band * u.keV)
    for band in ([0.5, 2.5], [2.5, 10])
)
estimator = RLSCSACrossPeriodogram(soft, hard)
pg = estimator.autopower(freq_unit=u.Hz, expected_phase=None)
print(pg)

# %%
# The lag
# -------
# It is **negative when the second series is delayed**. The magnetar's timing solution
# has it spin at 0.096009 Hz.

means = {"x": np.nanmean(soft["counts"]), "y": np.nanmean(hard["counts"])}
for peak in pg.signal_peaks[pg.signal_peaks.argsort("frequency")]:
    share = peak["amplitude_x"] / means["x"]
    error = peak["amplitude_x_err"] / means["x"]
    print(
        f"{peak['label']:>3}: {peak['frequency']:.6f},",
        f"lag {peak['time_lag'].value:.3f} +- {peak['time_lag_err']:.3f},",
        f"soft amplitude {float(share):.1%} +- {float(error):.1%}",
    )

# %%
# The limit
# ---------
# Above the pulse's harmonics there is no signal. ``limit_x`` and ``limit_y`` are the
# amplitudes that a sinusoid in both bands needs, to be found nine times in ten.

spectrum = pg.spectrum
fast = spectrum["frequency"] > 0.5 * u.Hz
fig, axes = plt.subplots(2, sharex=True, figsize=(7, 4.5), layout="constrained")
for ax, (side, mean), name in zip(axes, means.items(), ["Soft", "Hard"], strict=True):
    amplitude, limit = (
        (spectrum[f"{column}_{side}"] / mean).to(u.percent)
        for column in ("amplitude", "limit")
    )
    print(f"{name} band, 0.5 to 1 Hz: under {limit[fast].max():.1f} of the mean rate")
    ax.semilogy(spectrum["frequency"], amplitude, color="0.5", linewidth=0.5)
    ax.plot(spectrum["frequency"], limit, "--", color="#0072B2", label="Limit")
    ax.set(ylabel=f"{name} amplitude [%]", xlim=(0, 1), ylim=(0.3, 100))
axes[0].legend(frameon=False)
axes[1].set_xlabel("Frequency [Hz]")
plt.show()

# %%
# **Conclusion.** The spin and its harmonics are one family, each with a lag and its
# error. The limits need no simulation. They are for a sinusoid in the binned counts: a
# broad oscillation could be stronger and still hide.
