"""
Can I trust this peak?
======================

A signal row claims that two series share an oscillation. Before you publish one, ask
three things: how often noise like yours gives such a row, what you could have missed,
and whether the instrument could be what the series share.
"""

# %%
# Nulls: how often does noise pass?
# ---------------------------------
# Describe your data to `~astropy_rlscsa.simulate.damped_oscillators`, with an ``rms``
# of zero. Ours have regular gaps, and red noise that is the same in both series, like a
# star's granulation. Do not shuffle or shift real data to make a null: shuffling
# whitens the noise, and a shifted copy still holds the oscillation.

import matplotlib.pyplot as plt
import numpy as np
from astropy.table import QTable
from scipy import stats

from astropy_rlscsa import RLSCSACrossPeriodogram, simulate

rng = np.random.default_rng(0)


def observe(rms: float, lifetime: float | None = None) -> simulate.Simulation:
    return simulate.damped_oscillators(
        0.2,
        rms,
        lifetime=lifetime,
        n_samples=1000,
        red_noise=1.5,
        share_red_noise=True,
        gap_fraction=0.2,
        gap_period=100,
        rng=rng,
    )


def signals(star: simulate.Simulation, threshold: float = 0.01) -> QTable:
    estimator = RLSCSACrossPeriodogram(star.x, star.y, time=star.time)
    return estimator.autopower(false_alarm_probability=threshold).signal_peaks


n_nulls, threshold = 100, 0.05
alarms = sum(len(signals(observe(0), threshold)) > 0 for _ in range(n_nulls))
low, high = stats.binom.interval(0.95, n_nulls, threshold)
print(f"{alarms} of {n_nulls} nulls gave a signal row at a threshold of {threshold}.")
print(f"An exact test gives {low:.0f} to {high:.0f}; a cautious one gives fewer.")

# %%
# Injections: what would I have found?
# ------------------------------------
# An empty table means little until you know the weakest oscillation that would have
# been in it. For a sinusoid, ``spectrum`` has the amplitude found nine times in ten. A
# damped oscillation spreads over more frequencies and must be stronger: inject it.

quiet = observe(0)
estimator = RLSCSACrossPeriodogram(quiet.x, quiet.y, time=quiet.time)
spectrum = estimator.autopower().spectrum
limit = np.interp(0.2, spectrum["frequency"], spectrum["limit_x"]) / np.sqrt(2)

strengths, n_trials = [0.08, 0.14, 0.2, 0.26, 0.32], 15
fig, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
for label, lifetime, style in [
    ("Sinusoid", None, {"color": "#0072B2", "marker": "o"}),
    ("Lifetime of 50 samples", 50, {"color": "#D55E00", "marker": "s"}),
]:
    counts = []
    for rms in strengths:
        tables = [signals(observe(rms, lifetime)) for _ in range(n_trials)]
        counts.append(sum(np.any(abs(t["frequency"] - 0.2) < 0.01) for t in tables))
    limits = [stats.binomtest(n, n_trials).proportion_ci(0.68) for n in counts]
    ax.plot(strengths, np.divide(counts, n_trials), label=label, **style)
    ax.fill_between(
        strengths, *np.transpose(limits), color=style["color"], alpha=0.15, linewidth=0
    )
ax.plot(limit, 0.9, "*", color="0.15", markersize=10, label="Limit from the spectrum")
ax.set(xlabel="Injected rms / white noise", ylabel="Fraction found, with 68 % range")
ax.legend(loc="lower right", frameon=False)
plt.show()

# %%
# A shared systematic passes
# --------------------------
# Now a heater cycle adds the same ripple, at 0.35 cycles per sample, to both series.
# It is common, in phase and significant, so it gets a signal row beside the star's.
# What gives it away is a comparison star on the same detector, which has it too.
# Given as ``control``, it rules the ripple out.

target, comparison = observe(0.4), observe(0)
heater = 0.5 * np.sin(2 * np.pi * 0.35 * target.time)

fig, axes = plt.subplots(2, sharex=True, figsize=(7, 4.6), layout="constrained")
x, y = target.x + heater, target.y + heater
controls = {"No control": None, "With the comparison star": comparison.x + heater}
for ax, (name, control) in zip(axes, controls.items(), strict=True):
    pg = RLSCSACrossPeriodogram(x, y, time=target.time, control=control).autopower()
    print(f"{name}: signal rows at", np.sort(pg.signal_peaks["frequency"]).round(3))
    pg.plot(ax)
    ax.set_title(name, loc="left", fontsize="medium")
    ax.set_xlabel("Frequency [cycles per sample]")
    ax.label_outer()
plt.show()

# %%
# **Conclusion.** The probability guards against noise, and you can check it on noise
# like your own. It cannot say where a common oscillation comes from: rule out the
# instrument with a control, as in :doc:`plot_12_control`. A hundred nulls catch only
# a gross error; :doc:`/significance` has the larger trials.
