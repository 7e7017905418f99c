"""Work that cannot fit is refused clearly, and never with a bare MemoryError."""

import subprocess
import sys

import numpy as np
import pytest

from astropy_rlscsa import RLSCSACrossPeriodogram
from astropy_rlscsa._analysis import pipeline
from tests.calls import estimator

NOISE = np.random.default_rng(0).normal(size=(200, 400))
UNDER_A_CAP = """
import resource
import numpy as np
from astropy_rlscsa import RLSCSACrossPeriodogram as R
resource.setrlimit(resource.RLIMIT_AS, (4_000_000_000,) * 2)
noise = list(np.random.default_rng(0).normal(size=(40, 400)))
pair, many = (R(noise[:n], time=np.arange(400)) for n in (2, 40))
for call in (
    lambda: pair.autopower(samples_per_peak=450_000),
    lambda: many.autopower(samples_per_peak=5000),
    lambda: many.power(np.linspace(0, 0.5, 10**6)),
):
    try:
        call()
    except ValueError as error:
        print(error)
"""


def test_hundreds_of_channels():
    with pytest.raises(ValueError, match=r"200 series .* limit is 128.*survey"):
        estimator(list(NOISE))
    accepted = RLSCSACrossPeriodogram(list(NOISE[:128]), time=np.arange(400))
    assert len(accepted.sampling.fill_fraction) == 128


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_grids_too_fine_for_four_gigabytes():
    said = subprocess.check_output([sys.executable, "-c", UNDER_A_CAP], text=True)
    assert said.count("GB of memory, more than this process can have. Lower") == 3


def test_memory_that_runs_out_later_is_explained(monkeypatch):
    monkeypatch.setattr(pipeline, "analyse", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(ValueError, match=r"Memory ran out .* 2 series of 400 samples"):
        estimator(*NOISE[:2]).autopower()
