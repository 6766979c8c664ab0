"""One small file in every format, for the contract that all readers keep. A new format adds its own."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl


@dataclass(frozen=True)
class Sample:
    format: str
    content: Callable[[Path], bytes]
    """From the folder of reference data to the file's bytes."""
    is_text: bool = True
    """Plain text, which any editor may save in another encoding."""
    options: dict = field(default_factory=dict)


def real(name, lines=None):
    """A reference file, or its first lines."""
    return lambda data: b"".join((data / name).read_bytes().splitlines(keepends=True)[:lines])


def written(text):
    return lambda data: text.encode()


def first_of(pattern):
    return lambda data: min(data.glob(pattern)).read_bytes()


def _resp(data):
    from obspy.io.xseed import Parser

    parser = Parser(str(data / "sourcespec-testruns/CRL/data/PZ.crl/dataless.CL.ALIT"))
    return parser.get_resp()[0][1].getvalue()


_CRITERIA = 'name = "mine"\nlevel_km = 5\nconfidence = 0.95\n\n[require]\nstations = "n_stations >= 8"\n'
_SACPZ = """* NETWORK   (KNETWK): KS
* STATION    (KSTNM): BAU
* LOCATION   (KHOLE):
* CHANNEL   (KCMPNM): HHZ
* INPUT UNIT        : M
ZEROS 3
POLES 2
-0.037 0.037
-0.037 -0.037
CONSTANT 6.0e8
"""
_ZMAP = "".join(f"127.{n}\t35.{n}\t2011.28\t4\t13\t2.{n}\t10.0\t2\t{n}\t0.5\n" for n in range(1, 4))
_ORIGIN = {"origin": (35.96, -120.504667, -42.8)}
_GEYSERS = "geiger-shipped-tests/hypoinverse_geysers"
_AKUTAN = "geiger-shipped-tests/hypoellipse_akutan"


def _picks_as_parquet(data):
    content = io.BytesIO()
    pl.read_csv(data / "calaveras-locators/picks_sparse.csv", try_parse_dates=True).head(20).write_parquet(
        content
    )
    return content.getvalue()


SAMPLES = {
    "picks": Sample("table", real("calaveras-locators/picks_sparse.csv", 20)),
    "quarry log": Sample("table", real("korea-published/blast_log_yeongju.tsv")),
    "layers": Sample("table", real("mt-byron-2019/model.csv")),
    "xlsx": Sample("table", real("korea-stations/KG_stop.xlsx"), is_text=False),
    "parquet": Sample("table", _picks_as_parquet, is_text=False),
    "html": Sample("table", first_of("korea-catalogs/*.xls")),
    **{
        sample.format: sample
        for sample in (
            Sample("criteria", written(_CRITERIA)),
            Sample("miniseed", first_of("pnw-blasts-and-earthquakes/**/*.mseed"), is_text=False),
            Sample("sac", real("mt-byron-2019/processed/BK.BUCR.00.R.dat"), is_text=False),
            Sample("dataless", real("sourcespec-testruns/CRL/data/PZ.crl/dataless.CL.ALIT"), is_text=False),
            Sample("resp", _resp, is_text=False),
            Sample("sacpz", written(_SACPZ), is_text=False),
            Sample("quakeml", real("format-samples/isf/ipe202409sel_ims.xml"), is_text=False),
            Sample("seiscomp", real("format-samples/seiscomp/westaus_events_0.12"), is_text=False),
            Sample("stationxml", real("mt-byron-2019/stations/BK.SCZ.xml"), is_text=False),
            Sample("obspy", written(_ZMAP), is_text=False),
            Sample("isf", real("format-samples/isf/ipe202409sel_ims.txt")),
            Sample("nordic", real("format-samples/nordic/03-0345-23L.S202101")),
            Sample("nlloc-obs", real("format-samples/nlloc/2018-11-30-mww70-southern-alaska.obs", 20)),
            Sample("nlloc-hyp", real("format-samples/nlloc/alaska.sum.grid0.loc.hyp")),
            Sample("nlloc-control", real("format-samples/nlloc/station_coordinates.txt", 10)),
            Sample("hypodd", real("ncsn-calaveras/Calaveras.pha", 20)),
            Sample("hypodd-stations", real("ncsn-calaveras/station.dat", 10)),
            Sample("hypodd-reloc", real("ncsn-calaveras/hypoDD.reloc", 10)),
            Sample("hypodd-model", real("ncsn-calaveras/hypoDD.inp.v1")),
            Sample("hypoinverse", real(f"{_GEYSERS}/testone.arc")),
            Sample("hypoinverse-stations", real("calaveras-locators/native_full/hi.sta", 10)),
            Sample("hypoinverse-model", real(f"{_GEYSERS}/gey.crh")),
            Sample("hypoellipse-stations", real(f"{_AKUTAN}/akutan.sta")),
            Sample("hypoellipse-model", real(f"{_AKUTAN}/crustal.prm")),
            Sample("hypo71", real("korea-jangsu-2023/hypo.phase")),
            Sample("hypo71-deck", real("alpine-fault-similar-events/STATION0.HYP")),
            Sample("hypo71-model", written("  5.500  0.000\n  6.300 15.000\n  7.900 32.000\n")),
            Sample("velest", real("iceland-hengill/velest-input/CS_EQfile_merge_PS_Hengil.cnv", 20)),
            Sample("velest-stations", real("velest-central-italy/italy.sta", 10)),
            Sample("velest-model", real("velest-central-italy/jhd/velout.mod")),
            Sample("simulps", real("iceland-hengill/simulps/EQKS_P", 20)),
            Sample("simulps-stations", real("iceland-hengill/simulps/STNS")),
            Sample("simulps-model", real("iceland-hengill/simulps/MOD"), options=_ORIGIN),
            Sample(
                "hypodd-grid",
                real("simul-raytracer-parkfield/pkf3D_P.vel"),
                options=_ORIGIN | {"format": "hypodd-grid"},
            ),
        )
    },
}
