import obspy
import pytest

from tests.formats.markup.support import read


def place(latitude, elevation):
    return f"<Latitude>{latitude}</Latitude><Longitude>128</Longitude><Elevation>{elevation}</Elevation>"


def channel(code, location="", latitude=36, elevation=100, depth=0, years=(2000, None)):
    end = f' endDate="{years[1]}-01-01T00:00:00"' if years[1] else ""
    return (
        f'<Channel code="{code}" locationCode="{location}" startDate="{years[0]}-01-01T00:00:00"{end}>'
        f"{place(latitude, elevation)}<Depth>{depth}</Depth></Channel>"
    )


def stations(folder, *channels, elevation=100):
    path = folder / "stations.xml"
    path.write_text(
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Network code="KS">'
        f'<Station code="SEOUL" startDate="1999-01-01T00:00:00">{place(36, elevation)}'
        f"<Site><Name>Seoul</Name></Site>{''.join(channels)}</Station></Network></FDSNStationXML>"
    )
    return read(path)[0]["stations"]


@pytest.mark.parametrize("name", ["grsn-ml/example_inventory.xml", "mt-byron-2019/stations/BK.CMB.xml"])
def test_positions_and_epochs_agree_with_obspy(data, name):
    records, _ = read(data / name)
    inventory = obspy.read_inventory(data / name)
    expected = [
        (network.code, station.code, station[0].latitude, station[0].longitude, station[0].depth)
        for network in inventory
        for station in network
    ]
    assert (
        records["stations"].select("network", "station", "latitude", "longitude", "sensor_depth_m").rows()
        == expected
    )
    starts = records["stations"]["start"].dt.replace_time_zone(None).to_list()
    assert starts == [station.start_date.datetime for network in inventory for station in network]
    assert records["responses"].height == len(inventory.get_contents()["channels"])


@pytest.mark.parametrize("stated_elevation", [-50, 100])
def test_a_borehole_sensor_lies_its_depth_below_the_ground_by_either_convention(tmp_path, stated_elevation):
    found = stations(tmp_path, channel("HGZ", "00"), channel("HHZ", "10", 36, stated_elevation, 150))
    assert found.select("location", "elevation_m", "sensor_depth_m").rows() == [
        ("00", 100, 0),
        ("10", 100, 150),
    ]


def test_a_sensor_that_moved_and_came_back_has_three_epochs(tmp_path):
    periods = [(36, (2000, 2003)), (36, (2003, 2005)), (36.1, (2005, 2010)), (36, (2010, None))]
    found = stations(tmp_path, *(channel(f"HH{c}", "", at, years=span) for at, span in periods for c in "ZN"))
    epochs = [
        (at, start.year, end and end.year) for at, start, end in found["latitude", "start", "end"].rows()
    ]
    assert epochs == [(36, 2000, 2005), (36.1, 2005, 2010), (36, 2010, None)]


def test_a_barometer_elsewhere_does_not_move_a_sea_floor_station(tmp_path):
    found = stations(tmp_path, channel("HHZ", elevation=-2500), channel("LDO", latitude=37), elevation=-2500)
    assert found.select("station", "latitude", "elevation_m", "name").rows() == [
        ("SEOUL", 36, -2500, "Seoul")
    ]


def test_a_file_without_channels_gives_the_stations_themselves(tmp_path):
    assert stations(tmp_path).select("network", "latitude", "sensor_depth_m").rows() == [("KS", 36, None)]
