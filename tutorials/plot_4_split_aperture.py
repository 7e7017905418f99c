"""
I have only one star. Where does the second series come from?
=============================================================

From its pixels. Two halves of an aperture see the same star with independent photon
noise. The star brightens both halves together, while a wobble in the pointing moves
light from one to the other, so the phase tells the two apart.

Data: NASA Kepler, ten days of the red giant KIC 12644869.
"""

# %%
# Split the pixels
# ----------------
# `~astropy_rlscsa.split_aperture` deals the pixels into two light curves of about equal
# flux. They need no flattening, which would remove any slow signal: the search allows
# for trends and outliers.

# sphinx_gallery_thumbnail_number = 2
import astropy.units as u
import lightkurve as lk
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import PowerNorm

from astropy_rlscsa import RLSCSACrossPeriodogram, datasets, split_aperture

tpf = lk.read(datasets.fetch("kepler/tpf_test_09.fits"))
halves = split_aperture(tpf)
first, second = (half.normalize() for half in halves)

fig, (pixels, curves) = plt.subplots(
    1, 2, width_ratios=[1, 2], figsize=(7, 2.8), layout="constrained"
)
pixels.imshow(tpf.flux[0].value, norm=PowerNorm(0.5), cmap="Greys", origin="lower")
pixels.set(xlabel="Column", ylabel="Row")
for lc, name, colour in [(first, "First", "#0072B2"), (second, "Second", "#D55E00")]:
    rows, columns = np.nonzero(lc.meta["APERTURE_MASK"])
    pixels.plot(columns, rows, "o", color=colour, markeredgecolor="white", markersize=9)
    ppt = 1e3 * (lc.flux.value - 1)
    curves.plot(lc.time.value, ppt, color=colour, linewidth=0.7, label=name)
curves.set(xlabel="Time [BKJD]", ylabel="Relative flux [ppt]")
curves.legend(ncols=2, frameon=False)
plt.show()

# %%
# Weed by phase
# -------------
# For simultaneous series the expected phase is zero: the grey band in the lower panel.
# A significant peak outside it is listed with the reason ``"phase"``.

estimator = RLSCSACrossPeriodogram(first, second)
pg = estimator.autopower(freq_unit=u.uHz)
print(pg)

pg.plot()
plt.show()

# %%
# The star oscillates between about 120 and 160 µHz. Ten days are few for such modes, so
# read the probabilities as well as the verdicts. With ``expected_phase=None`` any phase
# is accepted, which shows what the weeding kept out.

for title, result in [
    ("Phase zero expected", pg),
    ("Any phase", estimator.autopower(freq_unit=u.uHz, expected_phase=None)),
]:
    print(title)
    for peak in result.peaks[:4]:
        print(
            f"  {peak['frequency']:6.1f}, phase {peak['phase'].to(u.deg):4.0f},",
            f"probability {peak['false_alarm_probability']:7.2g}:",
            peak["reason"] or "signal",
        )

# %%
# **Conclusion.** The star's peaks are in phase in the two halves. The peak near 202 µHz
# is shared too, but the halves are far out of step, which this star's own light cannot
# be. A systematic that brightens all the pixels together would pass this test: see
# :doc:`plot_12_control`.
