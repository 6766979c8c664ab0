"""Layouts that agencies and picking programs use, written out here with made-up values."""

import pytest

from kgtcat.errors import KgtcatError
from kgtcat.formats.tables.user_table import read_table
from tests.formats.text_files import Records, utc, values

PICKS = {
    "GaMMA's first": "id,timestamp,type,prob,event_idx\nCI.ABC..HH,2011-04-13T02:05:03.25,P,0.9,3",
    "SeisBench": "trace_id,start_time,peak_time,phase\nCI.ABC.,2011-04-13T02:05:02Z,2011-04-13T02:05:03.25Z,P",
    "travel times": "event_id,origin_time,station,phase,travel_time\n1,2011-04-13T02:04:59.5,ABC,P,3.75",
    "both times": "origin_time,station,phase,travel_time,time\n2011-04-13T02:00,ABC,P,1,2011-04-13T02:05:03.25",
    "day of the year": "sta,phase,year,jday,hour,min,sec\nABC,P,2011,103,2,5,3.25",
    "Unix seconds": "evid,sta,iphase,time\n1,ABC,P,1302660303.25\n1,ABC,S,1302660305",
}


@pytest.mark.parametrize("layout", PICKS)
def test_a_pick_is_the_same_in_each_layout(layout):
    picks = Records.of_text(PICKS[layout] + "\n").picks
    assert values(picks, "station", "phase", "time")[0] == ("ABC", "P", utc("2011-04-13 02:05:03.25"))


@pytest.mark.parametrize(
    "header", ["Fecha;Hora;Latitud;Longitud;Prof. (Km);Mag.", "Date;Heure;Lat;Lon;Profondeur (km);Magnitude"]
)
def test_spanish_and_french_headings_are_known(header):
    origins = Records.of_text(f"{header}\n19/09/2021;14:10:00,5;28,6;-17,8;3,0;3,8\n").origins
    assert values(origins, "time", "depth_km", "magnitude") == [(utc("2021-09-19 14:10:00.5"), 3, 3.8)]


def test_a_time_of_day_under_an_unknown_heading_is_a_doubt_that_names_the_flags():
    text = "date,klo,lat,lon\n2021-09-19,14:10:00,60.1,24.9\n"
    assert "--column date=date --column time=klo" in Records.of_text(text).remarks["message"].item()
    mended = Records.of_text(text, columns={"date": "date", "time": "klo"})
    assert (mended.origins["time"].item(), mended.remarks.height) == (utc("2021-09-19 14:10"), 0)


def test_a_type_may_be_the_magnitudes_and_gt_need_not_be_a_level():
    origins = Records.of_text("time,lat,lon,Type,Mag,GT\n2023-02-06T01:17:32,37.2,37.0,MW,7.7,l\n").origins
    assert values(origins, "magnitude_type", "event_type", "claimed_gt_level") == [("MW", None, None)]


@pytest.mark.parametrize(
    ("heading", "cell", "doubts"), [("elev", 0.253, 1), ("elev", 3.5, 0), ("elev_m", 0.253, 0)]
)
def test_elevations_that_look_like_kilometres_are_a_doubt(heading, cell, doubts):
    assert Records.of_text(f"sta,lat,lon,{heading}\nABC,35.1,127.2,{cell}\n").remarks.height == doubts


def test_a_profile_with_each_interface_twice_gives_its_layers_unless_it_has_gradients():
    profile = "depth,vp\n0,5.8\n15,{}\n15,6.8\n30,6.8\n30,8.1\n"
    assert values(Records.of_text(profile.format(5.8)).models, "top_km", "vp_km_s") == [
        (0, 5.8),
        (15, 6.8),
        (30, 8.1),
    ]
    with pytest.raises(KgtcatError, match="line 4"):
        Records.of_text(profile.format(6.0))


def test_a_commands_own_table_may_be_empty_and_offers_no_flag_of_ingest(tmp_path):
    (tmp_path / "times.csv").write_text("event_id,time\n")
    assert read_table(tmp_path / "times.csv", {"time": "time"}).is_empty()
    (tmp_path / "times.csv").write_text("event_id,time\n1,soon\n")
    with pytest.raises(KgtcatError, match="line 2") as refused:
        read_table(tmp_path / "times.csv", {"time": "time"})
    assert "--skip" not in refused.value.remedy
