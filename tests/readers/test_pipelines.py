"""Each product that lightkurve reads, against lightkurve's reader of it."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rlscsa import read_series

lk = pytest.importorskip("lightkurve")

N = 40
DAYS = 1400 + np.arange(N) / 48
FLAGS = np.r_[2 ** np.arange(15), np.zeros(N - 15, int)]
TESS = {"TELESCOP": "TESS"}
KEPLER = {"TELESCOP": "Kepler"}
#: The primary header, the name of the table, and its columns of numbers.
PRODUCTS = {
    "SPOC": (
        TESS | {"CREATOR": "LightCurveExporterPipelineModule", "ORIGIN": "NASA/Ames"},
        "LIGHTCURVE",
        "TIME SAP_FLUX PDCSAP_FLUX PDCSAP_FLUX_ERR QUALITY",
    ),
    "Kepler": (
        KEPLER | {"CREATOR": "FluxExporter2PipelineModule", "ORIGIN": "NASA/Ames"},
        "LIGHTCURVE",
        "TIME SAP_FLUX PDCSAP_FLUX PDCSAP_FLUX_ERR SAP_QUALITY",
    ),
    "QLP": (
        TESS | {"ORIGIN": "MIT/QLP", "SECTOR": 11},
        "LIGHTCURVE",
        "TIME SAP_FLUX KSPSAP_FLUX KSPSAP_FLUX_ERR QUALITY",
    ),
    "later QLP": (
        TESS | {"ORIGIN": "MIT/QLP", "SECTOR": 60},
        "LIGHTCURVE",
        "TIME SAP_FLUX DET_FLUX DET_FLUX_ERR QUALITY",
    ),
    "eleanor": (
        {"LITE": True, "PCORIGIN": "MAST"},
        "",
        "TIME RAW_FLUX CORR_FLUX FLUX_ERR QUALITY FFIINDEX",
    ),
    "PATHOS": (
        {},
        "LIGHTCURVE",
        "TIME PSF_FLUX_RAW PSF_FLUX_COR AP4_FLUX_RAW AP4_FLUX_COR SKY_LOCAL DQUALITY",
    ),
    "TASOC": (
        TESS | {"ORIGIN": "TASOC/Aarhus"},
        "LIGHTCURVE",
        "TIME FLUX_RAW FLUX_CORR FLUX_CORR_ERR QUALITY PIXEL_QUALITY",
    ),
    "CDIPS": (
        TESS | {"ORIGIN": "Bouma&team|CDIPS|Princeton"},
        "",
        "IFL1 IRE1 IRM1 IRM2 IRQ1 TMID_UTC TMID_BJD",
    ),
    "K2SFF": (KEPLER, "BESTAPER", "T FRAW FCOR ARCLENGTH MOVING"),
    "EVEREST": (
        KEPLER | {"COMMENT": "The EVEREST pipeline"},
        "EVEREST ARRAYS",
        "CADN FLUX FRAW TIME QUALITY FCOR",
    ),
    "KEPSEISMIC": (KEPLER | {"ORIGIN": "CEA & SSI"}, "LIGHTCURVE", "TIME FLUX"),
    "TGLC": (
        TESS | {"ORIGIN": "UCSB/TGLC"},
        "LIGHTCURVE",
        "time psf_flux cal_psf_flux cal_aper_flux TESS_flags TGLC_flags",
    ),
}


def column(name, product):
    name = name.upper()
    if name in ("TIME", "T") or name.startswith("TMID"):
        days = np.where(np.arange(N) == 20, np.nan, DAYS + len(name) * ("UTC" in name))
        return days + {"KEPSEISMIC": 54000, "CDIPS": 2457000}.get(product, 0)
    if name == "IRQ1":
        return np.where(FLAGS > 16, "X", "G")
    if name.endswith(("QUALITY", "FLAGS")):
        return FLAGS[::-1] if name in ("TGLC_FLAGS", "PIXEL_QUALITY") else FLAGS
    return np.random.default_rng(list(name.encode())).uniform(1, 2, N)


def assert_as_lightkurve(path):
    ours = read_series(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = lk.read(str(path))
    # lightkurve takes CDIPS's whole Julian dates for TESS's short ones.
    extra = 2457000 * (theirs.meta.get("AUTHOR") == "CDIPS")
    assert ours.time.scale == theirs.time.scale
    assert_allclose(ours.time.jd, theirs.time.jd - extra, rtol=0, atol=2e-9)
    values = ours[ours.meta["value_column"]]
    assert_array_equal(np.asarray(values), np.asarray(theirs.flux.value))
    return ours, theirs


@pytest.mark.parametrize("product", PRODUCTS)
def test_the_same_times_values_and_rows(write, product):
    primary, name, names = PRODUCTS[product]
    columns = {key: column(key, product) for key in names.split()}
    path = write(columns, name, primary=primary, more=[])
    ours, theirs = assert_as_lightkurve(path)
    assert len(read_series(path, quality_bitmask=0)) == N - 1
    if "_ERR" in names and product != "eleanor":  # Whose errors lightkurve rescales.
        error = ours.meta["error_columns"][ours.meta["value_column"]]
        assert_array_equal(ours[error], theirs.flux_err.value)


@pytest.mark.filterwarnings("ignore:Card is too long")
def test_a_plain_table_and_one_that_lightkurve_wrote(write, tmp_path):
    columns = {"TIME": DAYS, "FLUX": column("FLUX", "")}
    header = {"JDREFI": 2450000, "JDREFF": 0.25, "TIMESYS": "TT"}
    assert_as_lightkurve(write(columns, "", ["d"], more=[], **header))
    curve = lk.TessLightCurve(time=DAYS, flux=columns["FLUX"], targetid=1)
    curve["quality"] = FLAGS
    curve.meta |= {"MISSION": "TESS", "TELESCOP": "TESS"}
    curve.to_fits(tmp_path / "saved.fits")
    assert_as_lightkurve(tmp_path / "saved.fits")
    curve.fold(0.3).to_fits(tmp_path / "folded.fits")
    with pytest.raises(ValueError, match="folded light curve"):
        read_series(tmp_path / "folded.fits")


@pytest.mark.parametrize("name", ["QUALITY", "TESS_flags", "DQUALITY"])
def test_flags_under_any_of_their_names(write, name):
    columns = {"TIME": DAYS, "FLUX": column("FLUX", ""), name: 32 * (FLAGS > 0)}
    path = write(columns, BJDREFI=2457000, **TESS)
    assert len(read_series(path)) == N - 15
    assert len(read_series(path, quality_bitmask=16)) == N


def test_real_products(data):
    patterns = ("tess/tglc_s07*", "tess/cdips*", "kepler/hlsp_k2sff*", "tess/ffi*13*")
    for pattern in (*patterns, "kepler/kplr009726699*"):
        assert_as_lightkurve(next(data.glob(pattern)))
