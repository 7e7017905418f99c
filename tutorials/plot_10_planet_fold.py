"""
What period do I fold a transiting planet on?
=============================================

A transit is brief, so its spectrum is a long comb of harmonics, and the tallest need
not be the first. We go from two sectors to the period and the folded transit.

Data: NASA TESS, TOI-519 in sectors 7 and 8; TESS-Gaia Light Curves by Han and Brandt.
"""

# %%
# Search the sectors
# ------------------
# They are not simultaneous, so we pass ``align="index"``. The summary gives a family of
# harmonics one line.

# sphinx_gallery_thumbnail_number = 2
import lightkurve as lk
import matplotlib.pyplot as plt

from astropy_rlscsa import RLSCSACrossPeriodogram, datasets

sectors = [lk.read(datasets.fetch(f"tess/tglc_s{n}.fits")) for n in ("07", "08")]
pg = RLSCSACrossPeriodogram(*sectors, align="index").autopower()
print(pg)

pg.plot()
plt.show()

# %%
# Every harmonic has its row in ``signal_peaks``, with a label. ``best_period`` comes
# from all of them, while ``period_at_max_power`` is that of whichever is tallest.

print("Labels:", *pg.signal_peaks["label"][pg.signal_peaks.argsort("frequency")])
print(f"Tallest peak {pg.period_at_max_power:.4f}")
print(f"Best period  {pg.best_period:.4f}; the light curves' authors use 1.265232 d")

# %%
# Fold
# ----

epoch = sectors[0].time[sectors[0].flux.argmin()]
fig, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
for lc, colour in zip(sectors, ["#0072B2", "#D55E00"], strict=True):
    folded = lc.normalize().fold(pg.best_period, epoch_time=epoch)
    hours, label = 24 * folded.time.value, f"Sector {lc.sector}"
    ax.plot(hours, folded.flux.value, ".", color=colour, markersize=3, label=label)
ax.set(xlabel="Time from the transit [h]", ylabel="Relative flux", ylim=(0.87, 1.04))
ax.legend(loc="lower right", frameon=False)
plt.show()

# %%
# **Conclusion.** One planet is one independent signal, and ``best_period`` folds both
# sectors onto one transit. For an ephemeris, start a transit fit from this period: the
# search compares the sectors' frequencies, and counts no cycles between them.
