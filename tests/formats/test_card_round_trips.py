"""Formats that are only read: drawn values are laid out here by each manual's columns, and must come back."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.formats.text_files import Records, values

CODES = st.from_regex(r"[A-Z][A-Z0-9]{1,3}", fullmatch=True)
MINUTES = st.datetimes(datetime(1960, 1, 1), datetime(2059, 12, 30)).map(
    lambda time: time.replace(second=0, microsecond=0, tzinfo=UTC)
)
READINGS = st.dictionaries(
    CODES, st.tuples(st.integers(-999, 9998), st.integers(0, 4)), min_size=1, max_size=7
)
"""Station: hundredths of a second after the minute, and weight code."""


def hypo71(minute, readings):
    cards = [f"{code:4}IPU{weight} {minute:%y%m%d%H%M}{cs / 100:5.2f}\n" for code, cs, weight in readings]
    return "".join(cards) + f"{10:19}\n"


def hypoellipse(minute, readings):
    cards = [f"{code:>4}EZ {weight} {minute:%y%m%d%H%M}{cs:5}\n" for code, cs, weight in readings]
    return "".join(cards) + "\n"


def hypoinverse(minute, readings):
    cards = [f"{code:5}NC  EHZ IP {weight}{minute:%Y%m%d%H%M}{cs:5}\n" for code, cs, weight in readings]
    return f"{minute:%Y%m%d%H%M}   037 1712121 3977  630\n" + "".join(cards) + "\n"


def velest(minute, readings):
    cells = [f"{code:4}P{weight}{cs / 100:6.2f}" for code, cs, weight in readings]
    lines = "".join("".join(cells[first : first + 6]) + "\n" for first in range(0, len(cells), 6))
    return f"{minute:%y%m%d %H%M}  0.00 42.8020N  13.2112E   6.00   1.00\n{lines}\n"


def nordic(minute, readings):
    cards = [f" {code:5}SZ IP   {weight}   {minute:%H%M}{cs / 100:6.2f}\n" for code, cs, weight in readings]
    return f" {minute:%Y %m%d %H%M}  0.0 L".ljust(79) + "1\n" + "".join(cards) + "\n"


def nordic2(minute, readings):
    cards = [
        f" {code:5}HHZ NS00 IP       {weight} {minute:%H%M} {cs / 100:6.3f}\n"
        for code, cs, weight in readings
    ]
    return f" {minute:%Y %m%d %H%M}  0.0 L".ljust(79) + "1\n" + "".join(cards) + "\n"


@pytest.mark.parametrize("lay_out", [hypo71, hypoellipse, hypoinverse, velest, nordic, nordic2])
@given(events=st.lists(st.tuples(MINUTES, READINGS), min_size=1, max_size=3))
def test_picks_come_back(lay_out, events):
    events = [(minute, [(code, *rest) for code, rest in readings.items()]) for minute, readings in events]
    picks = Records.of_text("".join(lay_out(*event) for event in events)).picks
    assert values(picks, "block", "station", "phase", "time", "weight_code") == [
        (number, code, "P", minute + timedelta(milliseconds=10 * cs), weight)
        for number, (minute, readings) in enumerate(events)
        for code, cs, weight in readings
    ]


STATION_LAYOUTS = {
    "hypo71": "  {code:4}{lat:2}{lat_min:5.2f}{north}{lon:3}{lon_min:5.2f}{east}{height:4}\n",
    "hypoellipse": "{code:>4}{lat:2}{north}{lat_min:5.2f} {lon:3}{east}{lon_min:5.2f}{height:5}\n",
    "hypoinverse": "{code:5} NC  EHZ  {lat:2} {lat_min:7.4f}{north}{lon:3} {lon_min:7.4f}{east}{height:4}\n",
    "velest": "{code:4}{lat_deg:7.4f}{north} {lon_deg:8.4f}{east} {height:4} 1   1  0.00   0.00\n",
}
SEXAGESIMAL = st.integers(0, 5999).map(lambda n: n / 100)
SITES = st.fixed_dictionaries(
    {
        "lat": st.integers(0, 89),
        "lat_min": SEXAGESIMAL,
        "north": st.sampled_from("NS"),
        "lon": st.integers(0, 179),
        "lon_min": SEXAGESIMAL,
        "east": st.sampled_from("EW"),
        "height": st.integers(-999, 8000),
    }
)


@pytest.mark.parametrize("program", STATION_LAYOUTS)
@given(sites=st.dictionaries(CODES, SITES, min_size=1, max_size=3))
def test_stations_come_back(program, sites):
    text = "(a4,f7.4,a1,1x,f8.4,a1,1x,i4,1x,i1,1x,i3,1x,f5.2,2x,f5.2)\n" if program == "velest" else ""
    expected = []
    for code, site in sites.items():
        lat_deg, lon_deg = site["lat"] + site["lat_min"] / 60, site["lon"] + site["lon_min"] / 60
        text += STATION_LAYOUTS[program].format(code=code, lat_deg=lat_deg, lon_deg=lon_deg, **site)
        position = lat_deg * (-1 if site["north"] == "S" else 1), lon_deg * (-1 if site["east"] == "W" else 1)
        expected.append(pytest.approx((code, *position, site["height"]), abs=6e-5))
    assert (
        values(Records.of_text(text).stations, "station", "latitude", "longitude", "elevation_m") == expected
    )
