"""Which kind a table is, which column is which, and rows that do not fit."""

import json
import shlex

import pytest

from kgtcat.errors import KgtcatError
from kgtcat.formats.tables.user_table import read_table
from tests.formats.text_files import Records, utc, values

NOON = "2011-04-13T12:00:01.5"


@pytest.mark.parametrize(
    ("columns", "cells", "records"),
    [
        ("", "", "origins"),
        (",shot_id", ",A", "blasts"),
        (",charge_kg,ml", ",100,1.5", "blasts"),
        (",shot_id,depth_km", ",A,0.1", "origins"),
        (",charge_kg,rms_s", ",100,0.1", "origins"),
        (",gt_km,magnitude", ",5,2", "origins"),
        (",weight", ",1", "origins"),
        (",name", ",A", "origins"),
        (",station,phase", ",A,P", "picks"),
    ],
)
def test_events_are_a_blast_log_only_where_the_columns_say_so(columns, cells, records):
    assert getattr(Records.of_text(f"time,lat,lon{columns}\n{NOON},35,127{cells}\n"), records).height == 1


def test_a_pick_never_takes_its_events_origin_time():
    text = f"origin_time,station,phase,pick_time\n2011-04-13T12:00:00,A,P,{NOON}\n"
    picks = Records.of_text(text).picks
    assert picks["time"][0] == utc(NOON)
    assert json.loads(picks["extra"][0]) == {"origin_time": "2011-04-13T12:00:00"}


def test_a_row_with_a_p_and_an_s_time_gives_two_picks():
    text = f"event,station,P time,S time\n1,KS.A,{NOON},{NOON}9\n1,KS.B,{NOON},\n"
    assert values(Records.of_text(text).picks, "network", "station", "phase", "source_line") == [
        ("KS", "A", "P", 2),
        ("KS", "A", "S", 2),
        ("KS", "B", "P", 3),
    ]


@pytest.mark.parametrize(
    ("weights", "codes"), [((0, 2), [0, 2]), ((1, 0.5), [None] * 2), ((1, 0), [None] * 2)]
)
def test_a_weight_that_may_run_from_0_to_1_is_not_taken_for_a_code(weights, codes):
    text = "event,station,phase,time,weight\n" + "".join(f"1,S{n},P,{NOON},{n}\n" for n in weights)
    assert Records.of_text(text).picks["weight_code"].to_list() == codes


@pytest.mark.parametrize(
    ("text", "records"),
    [
        (f"ev,recorder,onset_kind,picked\n1,BAU,Pg,{NOON}\n", "picks"),
        ("kod,szerokosc,dlugosc\nOJC,50.2196,19.7984\n", "stations"),
        (f"when,Epicentre X,Epicentre Y,ml\n{NOON},19.79,50.2196,2.5\n", "origins"),
        (f"site,zuendung,lat,lon,charge_kg\nPIT,{NOON},50.2196,19.79,800\n", "blasts"),
    ],
)
def test_the_flags_that_a_refusal_proposes_mend_it(text, records):
    with pytest.raises(KgtcatError, match="line 1") as caught:
        Records.of_text(text)
    flags = shlex.split(caught.value.remedy.partition("--column")[2])[::2]
    mended = getattr(Records.of_text(text, columns=dict(flag.split("=") for flag in flags)), records)
    assert mended["time"][0] == utc(NOON) if records == "picks" else mended["latitude"][0] == 50.2196


def test_a_column_flag_for_another_file_is_harmless_but_a_name_of_no_kind_is_refused():
    text = "station,lat,lon,height\nA,35,127,tall\n"
    stations = Records.of_text(text, columns={"event_id": "kma_id", "elevation_m": ""}).stations
    assert values(stations, "station", "extra") == [("A", '{"height":"tall"}')]
    with pytest.raises(KgtcatError, match="NAME=HEADER"):
        Records.of_text(text, columns={"kma_id": "event_id"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,lat,lon,lat\nA,35,127,36\n", "line 1: two columns"),
        ("station,lat,lon\nA,35,5,127,5\n", "line 2: the row has 5 cells"),
        ("station,lat,lon\nA,35,127\nB,3", "line 3: the file ends"),
        ('station,lat,lon\n"A,35,127\nB,36,128\n', "line 2: a quotation mark"),
        ("event,station,phase,time\n1,A,P,2011-04-13\n", "line 2: .* no time of day"),
        (f"event,station,phase,time,weight_code\n1,A,P,{NOON},1.5\n", "line 2: .* whole number"),
        (f"event,station,phase,time,polarity\n1,A,P,{NOON},left\n", "line 2: .* not understood"),
        (f"event,station,phase,time\n2.02107E+13,A,P,{NOON}\n", "line 2: .* rounded by a spreadsheet"),
        ("thickness_km,vp\n5,5.5\n,6\n0,8\n", "line 3: .* no thickness"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, message):
    with pytest.raises(KgtcatError, match=message):
        Records.of_text(text)


def test_a_total_is_passed_over_with_a_note_but_a_station_called_sum_is_kept():
    records = Records.of_text("station,lat,lon\nSUM,35,127\nSum,35,127\n")
    assert records.stations["station"].to_list() == ["SUM"]
    assert any("line 3" in note for note in records.reading.notes)


def test_columns_parted_by_spaces_are_read_under_a_header():
    stations = Records.of_text("# station  lat  lon\n  BAU  35.1  127.6\n", format="table").stations
    assert values(stations, "station", "latitude", "longitude") == [("BAU", 35.1, 127.6)]


def test_a_blasts_window_may_have_a_column_for_each_end():
    blasts = Records.of_text("Date,From (KST),To,Charge\n2011-04-13,11:00,13:30,5\n").blasts
    assert values(blasts, "time", "time_span_s") == [(utc("2011-04-13T02:00"), 9000)]


def test_an_epoch_that_is_still_open_has_no_end():
    rows = "".join(f"A,35,127,{end}\n" for end in ("9999-12-31", "present", "2016-05-31"))
    assert Records.of_text(f"station,lat,lon,end\n{rows}").stations["end"].to_list() == [
        None,
        None,
        utc("2016-05-31"),
    ]


def test_layers_may_come_by_thickness_in_other_units():
    layers = Records.of_text("Thickness (m),Vp (m/s),Vp/Vs\n1500,5000,2\n0,6000,1.5\n").models
    assert values(layers, "top_km", "vp_km_s", "vs_km_s") == [(0, 5, 2.5), (1.5, 6, 4)]


def test_scales_types_and_claimed_levels_are_kept():
    rows = f"{NOON},35,127,2.1,,Quarry_Blast,GT5\n{NOON},35,127,NaN,3.3,frost heave,\n"
    origins = Records.of_text(f"time,lat,lon,ML,Mw,type,gt_level\n{rows}").origins
    assert values(origins, "magnitude", "magnitude_type", "event_type", "claimed_gt_level") == [
        (2.1, "ML", "quarry blast", "GT5"),
        (3.3, "Mw", "frost heave", None),
    ]


def test_comcat_gives_the_nearest_station_in_degrees():
    origins = Records.of_text(
        "time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,"
        "horizontalError,depthError,magError,magNst,status,locationSource,magSource\n"
        f'{NOON}Z,35.7,-117.5,-0.5,1.2,ml,20,45,0.1,0.2,ci,ci1,{NOON}Z,"5km N of A, CA",quarry blast,'
        "0.3,31.6,0.1,9,reviewed,ci,ci\n"
    ).origins
    assert values(origins, "source_id", "agency", "depth_km", "n_stations", "nearest_km", "comment") == [
        ("ci1", "ci", -0.5, 20, pytest.approx(11.12, abs=0.01), "5km N of A, CA")
    ]


def test_fdsn_event_text_is_in_utc_whatever_tz_says():
    origins = Records.of_text(
        "#EventID | Time | Latitude | Longitude | Depth/km | Author | Catalog | Contributor | "
        "ContributorID | MagType | Magnitude | MagAuthor | EventLocationName\n"
        f'7|{NOON}|35|127|9|ISC|ISC|KMA|x|mb|4.1|ISC|"A", B\n',
        tz="Asia/Seoul",
    ).origins
    assert values(origins, "source_id", "time", "depth_km", "agency", "magnitude_type", "comment") == [
        ("7", utc(NOON), 9, "KMA", "mb", '"A", B')
    ]


def test_fdsn_channels_of_one_borehole_sensor_are_one_epoch_under_the_ground():
    header = (
        "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|"
        "Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n"
    )
    row = "IU|ANMO|00|BH{}|34.9459|-106.4572|1671.0|145.0|0|0|KS-54000|3e9|0.02|M/S|20|2012-03-12T20:28:00|\n"
    stations = Records.of_text(header + "".join(map(row.format, "12Z"))).stations
    assert values(stations, "location", "elevation_m", "sensor_depth_m", "start", "end") == [
        ("00", 1816, 145, utc("2012-03-12T20:28"), None)
    ]


def test_a_users_table_comes_typed_with_its_lines_and_its_other_columns(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("Sites\nshot_id;Lat;Depth (m);Cost in EUR\n\nA;35,5 N;1500;12\n")
    table = read_table(
        path, {"event_id": "text", "latitude": "latitude"}, {"depth_km": "number", "time": "time"}
    )
    assert table.to_dicts() == [
        {
            "event_id": "A",
            "latitude": 35.5,
            "depth_km": 1.5,
            "time": None,
            "cost_in_eur": "12",
            "source_line": 4,
        }
    ]
    with pytest.raises(KgtcatError, match=r"sites.csv, line 2: .* longitude"):
        read_table(path, {"longitude": "longitude"})


@pytest.mark.parametrize(
    ("name", "magnitude", "records"),
    [("blasts.csv", "", "blasts"), ("snapshot.csv", "", "origins"), ("blasts.csv", ",ml", "origins")],
)
def test_a_files_name_decides_only_where_it_holds_times_and_places_alone(name, magnitude, records):
    text = f"time,lat,lon{magnitude}\n{NOON},35,127{',1.5' if magnitude else ''}\n"
    assert getattr(Records.of_text(text, name), records).height == 1
