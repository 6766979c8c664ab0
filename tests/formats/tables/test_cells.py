"""Times, numbers and coordinates in their many spellings, and those that must be refused."""

import pytest

from kgtcat.errors import KgtcatError
from tests.formats.text_files import Records, utc, values


def bulletin(*cells, heading="time", **options):
    return Records.of_text(
        f"{heading}\tlat\tlon\n" + "".join(f"{cell}\t35\t127\n" for cell in cells), **options
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2011-04-13T11:05:06.5+09:00", "2011-04-13T02:05:06.5"),
        ("2011-04-12 20:05:06-0600", "2011-04-13T02:05:06"),
        ("2011-04-13 11:05 KST", "2011-04-13T02:05"),
        ("2011-04-13T02:05:06.123456789Z", "2011-04-13T02:05:06.123457"),
        ("2011. 4. 13. 2:05", "2011-04-13T02:05"),
        ("2011년 4월 13일 오후 2시 5분 6.5초", "2011-04-13T14:05:06.5"),
        ("Wed, April 13th, 2011 12:05 AM", "2011-04-13T00:05"),
        ("13/04/1984 02:05", "1984-04-13T02:05"),
        ("84/04/13 02:05", "1984-04-13T02:05"),
        ("20110413020506.5", "2011-04-13T02:05:06.5"),
        ("2011103T020506", "2011-04-13T02:05:06"),
        ("40646.25", "2011-04-13T06:00"),
        ("1302660306.5", "2011-04-13T02:05:06.5"),
        ("2011-12-31T24:00:00", "2012-01-01T00:00"),
        ("2011-12-31T23:59:60.000", "2012-01-01T00:00"),
        ("2011-04-13T02:05:75.25", "2011-04-13T02:06:15.25"),
        ("2011-04-13T02:05:-1.5", "2011-04-13T02:04:58.5"),
    ],
)
def test_a_time_is_read_in_any_usual_spelling(text, expected):
    assert bulletin(text).origins["time"].to_list() == [utc(expected)]


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2011-02-30T00:00:00",
            "2011-04-13T25:00:00",
            "2011-04-13 02:61",
            "yesterday",
            "02:05:06",
            "20:23.5",
        ),
        *(
            "2011-04-13 02:05 CST",
            "03/04/2011 02:05",
            "11-04-03 02:05",
            "4.13 02:05",
            "12.5",
            "0011-04-13T02:05:06",
        ),
    ],
)
def test_a_time_that_is_impossible_or_ambiguous_is_refused_with_its_line_and_text(text):
    with pytest.raises(KgtcatError, match="line 2") as caught:
        bulletin(text)
    assert text in caught.value.cause


def test_another_row_or_the_heading_decides_whether_the_day_comes_first():
    assert bulletin("03/04/2011", "13/04/2011").origins["time"][0] == utc("2011-04-03")
    assert bulletin("03/04/2011", "04/13/2011").origins["time"][0] == utc("2011-03-04")
    assert bulletin("03/04/2011", heading="Date (DD/MM/YYYY)").origins["time"][0] == utc("2011-04-03")
    with pytest.raises(KgtcatError, match="ambiguous"):
        bulletin("13/04/2011", "04/13/2011")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("date\ttime", "13.04.2011\t020506.5"),
        ("date\ttime", "40646\t0.0868807870370"),
        ("yy\tmm\tdd\thh\tmm\tss", "11\t4\t13\t2\t5\t6.5"),
        ("year\tmonth\tday\thour\tmin\tsec\tms", "2011\t4\t13\t2\t5\t6\t500"),
        ("date\tTime (UTC+9)", "2011-04-13\t11:05:06.5"),
        ("time_kst\ttime_utc", "2011-04-13 11:05:06.5\t2011-04-13 02:05:06.5"),
    ],
)
def test_a_time_may_take_several_columns(heading, cells):
    assert bulletin(cells, heading=heading).origins["time"].to_list() == [utc("2011-04-13T02:05:06.5")]


def test_a_zone_in_the_value_or_heading_beats_tz_and_a_local_time_needs_it():
    noon = "2011-04-13 12:00:00"
    assert bulletin(f"{noon}Z", noon, tz="+09:00").origins["time"].dt.hour().to_list() == [12, 3]
    assert bulletin(noon, heading="Time (UTC)", tz="+09:00").origins["time"][0].hour == 12
    assert bulletin(noon, heading="local time", tz="Europe/Berlin").origins["time"][0].hour == 10
    with pytest.raises(KgtcatError, match="--tz"):
        bulletin(noon, heading="local time")


def test_a_zone_that_only_a_title_names_is_remarked():
    records = bulletin("2011-04-13 12:00", heading="All times are KST\ntime")
    assert (records.origins["time"][0].hour, records.remarks["check_name"].to_list()) == (12, ["time_zone"])


def test_an_hour_that_summer_time_repeats_is_taken_as_the_first_and_noted():
    records = bulletin("2011-10-30 02:30", tz="Europe/Berlin")
    assert records.origins["time"][0] == utc("2011-10-30T00:30")
    assert any("repeated" in note for note in records.reading.notes)


@pytest.mark.parametrize(
    ("clocks", "expected"),
    [
        ((" 02:05:06.25", " 02:05:06.5", " 02:05:00"), [0.01] * 3),
        ((" 02:05:06", " 02:05", ""), [1, 60, 86400]),
        ((" 02:05:00", " 03:15:00", " 04:21:00"), [60] * 3),
    ],
)
def test_a_times_precision_is_judged_by_its_column(clocks, expected):
    origins = bulletin(*(f"2011-04-13{clock}" for clock in clocks)).origins
    assert origins["time_precision_s"].to_list() == expected


def test_a_year_carried_over_new_year_and_a_time_without_its_date_are_remarked():
    records = Records.of_text("date,time,charge\n2010.12.30,02:00,5\n1.3,04:00-06:00,5\n,05:00,5\n")
    assert values(records.remarks.sort("source_line"), "check_name") == [
        ("carried_year",),
        ("incomplete_time",),
    ]
    assert records.blasts["time_span_s"].to_list() == [60, 7200, None]


def test_a_clock_written_8_point_30_is_not_taken_for_august_30():
    with pytest.raises(KgtcatError, match="line 3"):
        bulletin("2011-04-13\t", "2011-04-14\t8.30", heading="date\ttime")


def test_a_pick_past_midnight_under_its_events_date_moves_to_the_next_day():
    records = Records.of_text(
        "event,station,phase,date,time\n1,A,P,2011-04-13,23:59:58\n1,A,S,2011-04-13,00:00:03\n"
    )
    assert records.picks["time"].to_list() == [utc("2011-04-13T23:59:58"), utc("2011-04-14T00:00:03")]
    assert values(records.remarks, "source_id", "check_name") == [("1", "past_midnight")]


def test_a_day_of_aftershocks_is_no_twelve_hour_clock():
    assert bulletin(*(f"2011-04-13 {1 + n % 12}:{n}" for n in range(10, 50))).remarks.is_empty()


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("lat;lon", "35.88 S;7.025 W"),
        ("lat;lon", "S 35,88;−7,025"),
        ("lat;lon", "35°52'48\"S;7°01.5′W"),
        ("lat;lon", "-35 52.8;7W01.5"),
        ("위도;경도", "남위 35도 52분 48초;352.975"),
        ("Latitude (°S);Longitude (°W)", "35.88;7.025"),
        ("lat_deg;lat_min;ns;lon_deg;lon_min;ew", "35;52.8;S;7;1.5;W"),
        ("lat;min;sec;lon;min;sec", "-35;52;48;-7;1;30"),
        ("Latitude;;Longitude;\n;deg;min;deg;min", "-35;52.8;-7;1.5"),
    ],
)
def test_a_position_is_read_in_any_usual_spelling(headings, cells):
    stations = Records.of_text(f"station;{headings}\nA;{cells}\n").stations
    assert values(stations, "latitude", "longitude") == [(-35.88, -7.025)]


@pytest.mark.parametrize("latitude", ["35.88 E", "-35.88 S", "35 72.5 N", "3552.8N", "about 35", "35.1.2"])
def test_a_latitude_that_cannot_be_trusted_is_refused(latitude):
    with pytest.raises(KgtcatError, match="line 2"):
        Records.of_text(f"station,lat,lon\nA,{latitude},127\n")


@pytest.mark.parametrize(
    ("heading", "cells", "metres"),
    [
        ("elevation_km", "35.5;1.25", 1250),
        ("Elevation (ft)", "35.5;1000", 304.8),
        ("elevation", "35.5;1.25 km", 1250),
        ("elevation", "35.5;1,250", 1250),
        ("elevation", "35,5;1,250", 1.25),
        ("elevation", "35,5;1.250,5", 1250.5),
        ("elevation", "35.5;n/a", None),
    ],
)
def test_a_number_takes_its_unit_from_heading_or_cell_and_its_marks_from_the_table(heading, cells, metres):
    assert Records.of_text(f"station;lon;lat;{heading}\nA;127;{cells}\n").stations["elevation_m"][0] == metres


@pytest.mark.parametrize("charge", ["1,100", "1.100"])
def test_a_mark_that_nothing_decides_is_refused(charge):
    with pytest.raises(KgtcatError, match=r"line 3.*thousands"):
        Records.of_text(f"time\tcharge\n2011-04-13 02:05\t247\n2011-04-13 03:05\t{charge}\n")
