"""
Is this the star or the spacecraft?
===================================

K2 drifted, and fired its thrusters on a six-hour schedule to come back. That leaves a
ripple in every light curve, which is as significant as a star's own signal. A series
that knows the spacecraft and not the star tells them apart.

Data: NASA K2, campaign 18 pixels of EPIC 211983544.
"""

# %%
# Without a control
# -----------------
# Both halves of the aperture have the ripple, near 4.08 cycles a day.

import lightkurve as lk
import matplotlib.pyplot as plt

from astropy_rlscsa import RLSCSACrossPeriodogram, datasets, split_aperture

tpf = lk.read(datasets.fetch("kepler/ktwo211983544-c18_lpd-targ.fits"))
halves = split_aperture(tpf)
print(RLSCSACrossPeriodogram(*halves).autopower())

# %%
# With the pointing as a control
# ------------------------------
# The pixel file records how far the field has moved along each axis. These arrays have
# the times of the light curves, so they go in as they are. A comparison star would do
# as well, as a light curve with times of its own.

pointing = [tpf.pos_corr1, tpf.pos_corr2]
pg = RLSCSACrossPeriodogram(*halves, control=pointing).autopower()
print(pg)

pg.plot_summary()
plt.show()

# %%
# **Conclusion.** The thrusters' ripple moves to ``noise_peaks`` with the reason
# ``"control"``, and the star's rotation of 1.69 days stays. Nothing was subtracted from
# the light curves, so the periodogram is the same and only the verdicts differ.
