import gzip

import obspy
import pytest

from tests.formats.markup.support import OBSPY_IO, read


@pytest.mark.parametrize(
    "name", ["pde/tests/data/mchedr.dat", "ndk/tests/data/multiple_events.ndk", "sh/tests/data/local2.evt"]
)
def test_every_origin_and_pick_that_obspy_reads_goes_in(tmp_path, name):
    packed = tmp_path / "events[*].gz"
    packed.write_bytes(gzip.compress((OBSPY_IO / name).read_bytes()))
    records, reading = read(packed)
    events = obspy.read_events(OBSPY_IO / name)
    assert reading.format == "obspy"
    assert records["origins"]["latitude"].to_list() == [one.latitude for e in events for one in e.origins]
    assert len(records.get("picks", [])) == sum(len(event.picks) for event in events)
    assert all(rows.equals(records[name]) for name, rows in read(packed)[0].items())


def test_each_event_that_obspy_skips_becomes_a_finding():
    records, _ = read(OBSPY_IO / "ndk/tests/data/faulty_multiple_events.ndk")
    assert records["origins"]["block"].n_unique() == 1
    assert records["remarks"]["check_name"].to_list() == ["obspy_warning"] * 6


def test_an_arclink_inventory_gives_stations():
    records, _ = read(OBSPY_IO / "arclink/tests/data/arclink_afc.xml")
    twin = obspy.read_inventory(OBSPY_IO / "arclink/tests/data/station_afc.xml")[0][0]
    assert records["stations"].select("station", "latitude").rows() == [(twin.code, twin.latitude)]
