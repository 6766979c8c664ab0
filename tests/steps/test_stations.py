import pytest

from kgtcat import Catalog
from tests.halfspace import ingest

COLUMNS = ("network", "station", "latitude", "longitude", "start", "end")
EPOCHS = [
    ("KS", "MOV", 35.0, 128.0, "2000-01-01", "2010-01-01"),
    ("KS", "MOV", 35.5, 128.0, "2012-01-01", None),
    ("KS", "CHS", 36.0, 128.0, None, None),
    ("KG", "CHS", 36.2, 128.0, None, None),
]
CASES = {
    ("KS", "MOV", "2005"): (35.0, None),
    (None, "MOV", "2015"): (35.5, None),
    ("KS", "MOV", "2011"): (None, "outside the station's epochs"),
    ("KG", "CHS", "2016"): (36.2, None),
    (None, "KSCHS", "2017"): (36.0, None),
    (None, "CHS", "2018"): (None, "station code at two places"),
    ("XX", "MOV", "2019"): (None, "unknown station"),
}


@pytest.fixture(scope="module")
def placed(tmp_path_factory):
    catalog = Catalog.init(tmp_path_factory.mktemp("stations"))
    ingest(catalog, "stations", [dict(zip(COLUMNS, epoch, strict=True)) for epoch in EPOCHS])
    picks = [
        {
            "event_id": year,
            "network": network,
            "station": code,
            "phase": "P",
            "time": f"{year}-06-01T00:00:01Z",
        }
        for network, code, year in CASES
    ]
    ingest(catalog, "picks", picks)
    catalog.build()
    return catalog.sql("SELECT event_id, station_latitude, station_status FROM picks")


@pytest.mark.parametrize("pick", CASES)
def test_a_pick_gets_the_place_where_its_station_stood_or_says_why_not(placed, pick):
    assert placed.filter(event_id=pick[2]).row(0)[1:] == CASES[pick]
