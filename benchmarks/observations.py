"""Real observations, the call that a user would make on each, and the known answers.

`astropy_rlscsa.datasets.catalog` credits every file.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import QTable

from astropy_rlscsa import RLSCSACrossPeriodogram, read_series, split_aperture
from astropy_rlscsa.datasets import fetch

DAILY = 1 / u.d
GIANT = (
    "tess/tess2018206045859-s0001-0000000141280255-0120-s_lc.fits",
    "tess/tess2018234235059-s0002-0000000141280255-0121-s_lc.fits",
)
PULSATOR = "kepler/kic9651065_lc.txt"


@dataclass(frozen=True)
class Observation:
    """One or two series, and the frequencies that are known to be in them."""

    name: str
    load: Callable[[], list[Any]]
    #: Empty if nothing should be found.
    known: u.Quantity
    #: How near a row must be to a known frequency.
    tolerance: float
    settings: dict[str, Any] = field(default_factory=dict)
    search: dict[str, Any] = field(default_factory=dict)

    def estimator(self) -> RLSCSACrossPeriodogram:
        """Read the series, and put them on their grid."""
        return RLSCSACrossPeriodogram(*self.load(), **self.settings)


def table(time: u.Quantity, values: np.ndarray) -> QTable:
    """Return bare columns as a series."""
    return QTable({"time": time, "flux": values})


def files(*names: str, **options: Any) -> Callable[[], list[Any]]:
    """Return a loader of light-curve files."""
    return lambda: [read_series(fetch(name), **options) for name in names]


def _columns(name: str, unit: u.UnitBase) -> list[QTable]:
    time, values = np.loadtxt(fetch(name), usecols=(0, 1)).T
    return [table(time * unit, values)]


def _xmm(observation: str) -> Callable[[], list[Any]]:
    bands = "0.3-2.0", "2.0-10.0"
    return files(*(f"xmm-1es1927/PN_{observation}_{band}_20s.lc" for band in bands))


def _halves(name: str) -> list[Any]:
    import lightkurve

    with fits.open(fetch(name)) as file:
        return list(split_aperture(lightkurve.KeplerTargetPixelFile(file)))


def _nicer() -> list[Any]:
    path, bands = fetch("nicer/sgr1830kgfilt.evt"), ([0.5, 2], [2, 10])
    return [read_series(path, cadence=0.5 * u.s, energy=b * u.keV) for b in bands]


def _hz_her() -> list[QTable]:
    runs = json.loads(fetch("ground/hzher.json").read_text()).values()
    found = []
    for band in "BV":
        time, flux = (
            np.concatenate([r[band][k] for r in runs]) for k in ("JD", "flux")
        )
        order = np.unique(time, return_index=True)[1]
        found.append(table(time[order] * u.d, flux[order]))
    return found


def _flare(number: int) -> list[QTable]:
    flux = fits.getdata(fetch(f"flares/flare{number}a_10bw.fits"))["flux"].astype(float)
    time = np.arange(len(flux) // 2) * 0.2 * u.s
    return [table(time, flux[::2]), table(time, flux[1::2])]


def _ligo() -> list[QTable]:
    import h5py

    found = []
    for detector in ("H-H1", "L-L1"):
        with h5py.File(fetch(f"ligo/{detector}_LOSC_4_V2-1126259446-32.hdf5")) as file:
            strain = file["strain/Strain"][:]
        found.append(table(np.arange(len(strain)) / 4096 * u.s, strain))
    return found


def _golf() -> list[QTable]:
    velocity = fits.getdata(fetch("golf/golf_11041996_10041997.fits")).astype(float)
    halves = np.where(velocity == 0, np.nan, velocity).reshape(2, -1)
    return [table(np.arange(len(half)) * 20 * u.s, half) for half in halves]


def golf() -> Observation:
    """Return the two half-years of GOLF, with the modes that BiSON measured."""
    modes = QTable.read(fetch("golf/broomhall2009_table2_labeled.ecsv"))["nu"]
    return Observation("The Sun, two half-years", _golf, modes, 1.5, _SEPARATE)


def _orbit(name: str, file: str, days: float, tolerance: float = 0.01) -> Observation:
    return Observation(name, files(file), [1 / days] * DAILY, tolerance)


_SEPARATE = {"align": "index"}
_SLOW = {"maximum_frequency": 5 * u.mHz}
_KEPLER_PAIR = (
    f"kepler/kplr{kic}-2009350155506_llc.fits" for kic in ("009726699", "011442793")
)
GJ_1243, KEPLER_90 = _KEPLER_PAIR
K2_BINARY = "kepler/hlsp_k2sff_k2_lightcurve_221312395-c92_kepler_v1_llc.fits"

OBSERVATIONS = [
    Observation(
        "1ES 1927+654 in 2023, two bands",
        _xmm("0915390701"),
        [1.67] * u.mHz,
        0.1,
        search=_SLOW,
    ),
    Observation(
        "1ES 1927+654 in 2024, two bands",
        _xmm("0931791401"),
        [2.21] * u.mHz,
        0.15,
        search=_SLOW,
    ),
    Observation(
        "1ES 1927+654 in 2011, two bands",
        _xmm("0671860201"),
        [] * u.mHz,
        0,
        search=_SLOW,
    ),
    Observation("SGR 1830-0645, two bands", _nicer, [0.096009] * u.Hz, 1e-4),
    Observation(
        "SGR 1806-20, fading tail",
        partial(_columns, "xray/sgr1806_64Hz.dat", u.s),
        [1 / 7.563] * u.Hz,
        0.003,
    ),
    Observation(
        "Red giant, two TESS sectors",
        files(*GIANT),
        [153.5, 151.8, 147.2, 172.3, 135.1, 166.0] * u.uHz,
        0.7,
        _SEPARATE,
    ),
    Observation(
        "Red giant, Kepler half-apertures",
        partial(_halves, "kepler/tpf_test_09.fits"),
        [134.4, 139.9] * u.uHz,
        1,
    ),
    Observation(
        "KIC 9651065, delta Scuti",
        files(PULSATOR, time_unit="d"),
        [19.477679, 21.712136, 17.699417, 22.694295] * DAILY,
        1e-4,
    ),
    Observation(
        "ST Pic, RR Lyrae",
        partial(_columns, "tess/st_pic.txt", u.d),
        [1 / 0.48568] * DAILY,
        0.005,
    ),
    Observation(
        "VX Hya, five nights",
        partial(_columns, "ground/VXHya.tsv", u.d),
        [4.48, 5.78, 10.26] * DAILY,
        0.05,
        {"cadence": 300 * u.s},
    ),
    Observation(
        "HZ Her, B and V", _hz_her, [0.58818] * DAILY, 1e-4, {"cadence": 6 * u.h}
    ),
    _orbit("WASP-46 b", "tess/wasp46.fits", 1.4304),
    _orbit("WASP-62 b", "tess/wasp62.fits", 4.4120),
    _orbit("WASP-126 b", "tess/wasp126.fits", 3.2888),
    _orbit("TrES-2 b, four transits", "kepler/tres2_slc.fits", 2.4706),
    Observation(
        "TOI-519 b, two sectors",
        files("tess/tglc_s07.fits", "tess/tglc_s08.fits"),
        [1 / 1.265232] * DAILY,
        0.01,
        _SEPARATE,
    ),
    _orbit("EPIC 221312395, eclipses", K2_BINARY, 1.612),
    _orbit("GJ 1243, rotation", GJ_1243, 1 / 1.6875),
    _orbit(
        "KIC 10002792, rotation", "kepler/kplr010002792-2010174085026_llc.fits", 1.165
    ),
    _orbit("TIC 1925740387, rotation", "tess/ffi_1925740387_s0013.fits", 3.65, 0.02),
    Observation(
        "EPIC 211983544, half-apertures",
        partial(_halves, "kepler/ktwo211983544-c18_lpd-targ.fits"),
        [1 / 1.69] * DAILY,
        0.01,
    ),
    Observation(
        "GJ 1243 against another star", files(GJ_1243, KEPLER_90), [] * DAILY, 0
    ),
    Observation(
        "WASP-46 against WASP-62",
        files("tess/wasp46.fits", "tess/wasp62.fits"),
        [] * DAILY,
        0,
    ),
    Observation(
        "Tides at Honolulu",
        partial(_columns, "ground/HNL2010.asc", u.d),
        [0.929536, 0.997262, 1.002738, 1.895982, 1.932274, 2, 2.005476] * DAILY,
        1e-3,
    ),
    Observation(
        "Simulated flare 220365", partial(_flare, 220365), [1 / 14.5] * u.Hz, 0.005
    ),
    Observation(
        "Simulated flare 416568", partial(_flare, 416568), [1 / 17.5] * u.Hz, 0.005
    ),
    Observation(
        "The mains in both LIGO detectors",
        _ligo,
        [60, 180] * u.Hz,
        0.1,
        search={
            "minimum_frequency": 25 * u.Hz,
            "maximum_frequency": 250 * u.Hz,
            "expected_phase": None,
        },
    ),
]

#: Unrelated stars, in groups that share a cadence.
STRANGERS = [
    ["tess/wasp46.fits", "tess/wasp62.fits", "tess/wasp126.fits", GIANT[0]],
    [
        GJ_1243,
        KEPLER_90,
        "kepler/kplr010002792-2010174085026_llc.fits",
        K2_BINARY,
        PULSATOR,
    ],
    [
        "kepler/tres2_slc.fits",
        "kepler/kplr010666592-2009131110544_slc.fits",
        "kepler/2309595_LC.txt",
    ],
    ["tess/tglc_s07.fits", "tess/ffi_1925740387_s0013.fits", "tess/st_pic.txt"],
]
