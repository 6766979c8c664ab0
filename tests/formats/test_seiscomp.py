import pytest
from polars.testing import assert_frame_equal

from tests.formats.markup.support import OBSPY_IO, origin, pick, read


@pytest.mark.parametrize("name", ["origins", "picks"])
def test_westaus_is_identical_in_quakeml_and_seiscomp_xml(data, name):
    folder = data / "format-samples/seiscomp"
    one, other = (
        read(folder / file)[0][name].drop("source_file", "source_line", "extra")
        for file in ("westaus_events.xml", "westaus_events_0.12")
    )
    assert_frame_equal(one, other, check_exact=True)


def test_picks_and_origins_that_no_event_names_are_kept(tmp_path):
    used = "<arrival><pickID>smi:local/a</pickID><phase>P</phase></arrival>"
    path = tmp_path / "autoloc.xml"
    path.write_text(
        '<seiscomp xmlns="http://geofon.gfz.de/ns/seiscomp-schema/0.14"><EventParameters>'
        f"{origin('o1', more=used)}{pick('a')}{pick('b', station='DEF')}</EventParameters></seiscomp>"
    )
    records, _ = read(path)
    assert records["origins"]["source_id"].to_list() == ["o1"]
    assert records["picks"].select("station", "source_id", "block").rows() == [
        ("ABC", "o1", 0),
        ("DEF", None, None),
    ]


def test_an_inventory_gives_what_its_stationxml_twin_gives():
    folder = OBSPY_IO / "seiscomp/tests/data"
    ours, twin = (read(folder / f"EB_response_{kind}")[0] for kind in ("sc3ml", "stationXML"))
    columns = ["network", "station", "latitude", "longitude", "elevation_m"]
    assert_frame_equal(ours["stations"].select(columns), twin["stations"].select(columns))
    assert ours["responses"].height == 3
