import numpy as np
import obspy
import pytest

from kgtcat import Catalog
from kgtcat.formats.responses import ground_unit, stages_from_json
from kgtcat.log.replay import Snapshot

FREQUENCIES_HZ = np.geomspace(0.02, 8, 12)


def ingested(folder, *paths):
    catalog = Catalog.init(folder / "catalog")
    catalog.ingest(*paths)
    return Snapshot.at(catalog._shelf.log).records("responses").drop_nulls("stages")


@pytest.mark.parametrize(
    "name",
    [
        "grsn-ml/example_inventory.xml",
        "mt-byron-2019/stations/BK.CMB.xml",
        "sourcespec-testruns/CRL/data/PZ.crl/dataless.CL.PYR",
    ],
)
def test_a_response_equals_evalresps_in_amplitude_and_phase(tmp_path, data, name):
    inventory, rows = obspy.read_inventory(data / name), ingested(tmp_path, data / name)
    assert rows.height >= 3
    for row in rows.head(3).iter_rows(named=True):
        code = ".".join(row[key] or "" for key in ("network", "station", "location", "channel"))
        theirs = inventory.get_response(code, obspy.UTCDateTime(row["start"]) + 1)
        expected = theirs.get_evalresp_response_for_frequencies(FREQUENCIES_HZ, "VEL")
        ours = stages_from_json(row["unit"], row["stages"]).at(FREQUENCIES_HZ, "m/s")
        assert ours == pytest.approx(expected, rel=0.02)


def test_poles_and_zeros_as_obspy_writes_them_give_the_same_response(tmp_path, data):
    inventory = obspy.read_inventory(data / "grsn-ml/example_inventory.xml").select(
        "GR", "BFO", channel="HHZ"
    )
    inventory.write(tmp_path / "any.pz", "SACPZ")
    (row,) = ingested(tmp_path, tmp_path / "any.pz").iter_rows(named=True)
    expected = inventory[0][0][0].response.get_evalresp_response_for_frequencies(FREQUENCIES_HZ[:8], "DISP")
    assert (row["station"], row["channel"]) == ("BFO", "HHZ")
    assert stages_from_json(row["unit"], row["stages"]).at(FREQUENCIES_HZ[:8]) == pytest.approx(
        expected, rel=0.02
    )


def test_a_pole_zero_file_is_named_by_its_file_and_its_unlisted_zeros_are_zero(tmp_path):
    (path := tmp_path / "SAC_PZs_KS_SEO_BHZ_00").write_bytes(
        b"ZEROS 3\r\nPOLES 1\r\n-2 0\r\nCONSTANT 5e8\r\n"
    )
    (row,) = ingested(tmp_path, path).iter_rows(named=True)
    response = stages_from_json(row["unit"], row["stages"])
    assert (row["network"], row["station"], row["location"], row["channel"]) == ("KS", "SEO", "00", "BHZ")
    assert (response.unit, response.gain, response.zeros, response.poles) == ("m", 5e8, (0, 0, 0), (-2,))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("any.pz", "ZEROS 1\nPOLES 0\nCONSTANT 1\n", "name no channel"),
        ("KS.SEO..BHZ", "ZEROS 1\nPOLES 1\n-2 0\n", "incomplete"),
        ("KS.SEO..BHZ", "ZEROS 1\nPOLES 0\nCONSTANT nan\n", "line 3"),
        ("KS.SEO..BHZ", "ZEROS 1\nPOLES 1\n-2 x\nCONSTANT 1\n", "line 3"),
    ],
)
def test_a_broken_pole_zero_file_is_refused(tmp_path, run, name, text, cause):
    (tmp_path / name).write_text(text)
    refused = run("-C", Catalog.init(tmp_path / "catalog").path, "ingest", tmp_path / name)
    assert refused.code == 2
    assert cause in refused.err


@pytest.mark.parametrize(
    ("text", "unit"), [("M/S", ("m/s", 1)), ("nm/s**2", ("m/s2", 1e-9)), ("cm", ("m", 0.01)), ("Pa", None)]
)
def test_units_of_ground_motion(text, unit):
    assert ground_unit(text) == unit
