import json
from datetime import UTC, datetime

import obspy
import pytest

from kgtcat.errors import KgtcatError
from kgtcat.formats.markup.ids import event_id
from tests.formats.markup.support import OBSPY_IO, arrival, origin, pick, quakeml, read

SAMPLES = {
    "format-samples/isf/ipe202409sel_ims.xml": (3, 20),
    "format-samples/seiscomp/westaus_events.xml": (2, 13),
    "format-samples/seiscomp/westaus_events_0.12": (2, 13),
    "grsn-ml/example_events.xml": (5, 0),
    "mt-byron-2019/quakes.xml": (1, 0),
}


def utc(moment):
    return moment.datetime.replace(tzinfo=UTC)


@pytest.mark.parametrize("name", SAMPLES)
def test_times_phases_and_positions_agree_with_obspy(data, name):
    records, _ = read(data / name)
    events = obspy.read_events(data / name)
    picks = records["picks"].select("station", "phase", "time").rows() if "picks" in records else []
    assert (records["origins"].height, len(picks)) == SAMPLES[name]
    theirs = [(p.waveform_id.station_code, p.phase_hint, utc(p.time)) for e in events for p in e.picks]
    assert sorted(picks) == sorted(theirs)
    for ours, event in zip(records["origins"].iter_rows(named=True), events, strict=True):
        prime = event.origins[0]
        assert (ours["time"], ours["latitude"]) == (utc(prime.time), prime.latitude)
        assert ours["longitude"] == prime.longitude
        assert ours["depth_km"] == (None if prime.depth is None else pytest.approx(prime.depth / 1000))
        assert ours["event_type"] == event.event_type


def test_the_prime_origin_and_magnitude_need_not_be_the_last(tmp_path):
    magnitudes = "".join(
        f'<magnitude publicID="smi:local/m{n}"><mag><value>{n}</value></mag></magnitude>' for n in (1, 2, 3)
    )
    preferred = "<preferredOriginID>smi:local/b</preferredOriginID>"
    preferred += "<preferredMagnitudeID>smi:local/m2</preferredMagnitudeID>"
    origins = origin("a", latitude=35) + origin("b", latitude=36) + origin("c", latitude=37)
    records, _ = read(quakeml(tmp_path, origins + magnitudes + preferred))
    assert records["origins"].filter("preferred").select("latitude", "magnitude").rows() == [(36, 2)]
    assert records["magnitudes"]["magnitude"].to_list() == [1, 3]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2020-01-02T03:04:60.0Z", (2020, 1, 2, 3, 5, 0)),  # ObsPy makes this None.
        ("2020-12-31T24:00:01", (2021, 1, 1, 0, 0, 1)),
        ("2020-01-02T03:04:-1.5Z", (2020, 1, 2, 3, 3, 58, 500_000)),
        ("2020-01-02T03:04:05.1234567+09:00", (2020, 1, 1, 18, 4, 5, 123_457)),
        (" 1905-01-02T03:04:05-03:30\n", (1905, 1, 2, 6, 34, 5)),
    ],
)
def test_clocks_carry_over_and_offsets_are_applied(tmp_path, text, expected):
    records, _ = read(quakeml(tmp_path, pick(time=text)))
    assert records["picks"]["time"].item() == datetime(*expected, tzinfo=UTC)


def test_tz_moves_only_times_that_state_no_zone(tmp_path):
    path = quakeml(tmp_path, pick(time="2020-01-02T12:00:00"), pick(time="2020-01-02T12:00:00Z"))
    assert read(path, tz="Asia/Seoul")[0]["picks"]["time"].dt.hour().to_list() == [3, 12]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (pick(time="2020-02-30T00:00:00Z"), 'time/value "2020-02-30T00:00:00Z" is not a time'),
        (origin(latitude="36,5"), 'latitude/value "36,5" is not a number'),
        (origin(latitude=137), "latitude 137 is outside"),
        (pick(station=""), "the station is missing"),
    ],
)
def test_an_unreadable_value_names_its_line_and_can_be_skipped(tmp_path, event, cause):
    path = quakeml(tmp_path, origin() + pick(), event)
    with pytest.raises(KgtcatError, match=f"events.xml, line 3: {cause}"):
        read(path)
    records, reading = read(path, skip_bad_rows=True)
    assert (records["origins"].height, records["picks"].height, len(reading.skipped)) == (1, 1, 1)


def test_an_unknown_type_and_a_nan_magnitude_keep_their_event(tmp_path):
    # ObsPy drops such an event.
    event = (
        origin() + '<type>frost quake</type><magnitude publicID="m"><mag><value>NaN</value></mag></magnitude>'
    )
    records, _ = read(quakeml(tmp_path, event, origin() + "<type>quarry_blast</type>"))
    assert records["origins"].select("event_type", "magnitude").rows() == [
        ("frost quake", None),
        ("quarry blast", None),
    ]


def test_errors_become_one_sigma_in_km_and_a_level_stays_a_claim(tmp_path):
    figures = (
        "<depth><value>12500</value><uncertainty>1645</uncertainty><confidenceLevel>90</confidenceLevel></depth>"
        "<originUncertainty><maxHorizontalUncertainty>2448</maxHorizontalUncertainty>"
        "<confidenceLevel>95</confidenceLevel></originUncertainty>"
        "<quality><minimumDistance>0.5</minimumDistance><groundTruthLevel>GT5</groundTruthLevel></quality>"
    )
    sides = "<lowerUncertainty>0.1</lowerUncertainty><upperUncertainty>0.3</upperUncertainty>"
    records, _ = read(quakeml(tmp_path, origin(more=figures) + pick(error=sides)))
    found = records["origins"].row(0, named=True)
    assert [found[name] for name in ("depth_km", "sez_km", "seh_km", "nearest_km")] == pytest.approx(
        [12.5, 1, 1, 55.6], rel=1e-3
    )
    assert found["claimed_gt_level"] == "GT5"
    assert records["picks"]["sigma_s"].item() == pytest.approx(0.2)


def test_an_arrival_names_the_phase_and_a_zero_weight_keeps_the_pick_out(tmp_path):
    picks = pick("a") + pick("b", station="DEF")
    weighted = origin(more=arrival("a", "Pn", "1.0") + arrival("b", "P", "0.0")) + picks
    unweighted = origin(more=arrival("a", "P", 0) + arrival("b", "P", 0)) + picks
    records, _ = read(quakeml(tmp_path, weighted, unweighted))
    assert records["picks"].select("phase", "weight_code").rows() == [
        ("Pn", None),
        ("P", 4),
        ("P", None),
        ("P", None),
    ]


def test_what_has_no_column_is_kept_or_counted(tmp_path):
    foreign = '<evaluationMode>manual</evaluationMode><x:time xmlns:x="urn:x">noon</x:time>'
    event = origin(more=arrival("lost", "P", 1)) + pick(more=foreign) + '<focalMechanism publicID="f"/>'
    records, reading = read(quakeml(tmp_path, event))
    assert json.loads(records["picks"]["extra"].item()).items() >= {
        ("evaluationMode", "manual"),
        ("{urn:x}time", "noon"),
    }
    assert "1 focalMechanism" in reading.notes[-1]
    assert records["remarks"]["check_name"].to_list() == ["broken_reference"]


def test_kilometres_written_as_metres_raise_a_doubt(data):
    depths = read(OBSPY_IO / "quakeml/tests/data/iris_events.xml")[0]["remarks"]["message"]
    assert depths[0].startswith("The depth is 29.0 m")
    errors = read(data / "format-samples/seiscomp/westaus_events.xml")[0]["remarks"]["message"]
    assert errors[0].startswith("The horizontal error is 0.0518 km by the ellipse")
    assert "remarks" not in read(OBSPY_IO / "quakeml/tests/data/usgs_event.xml")[0]


@pytest.mark.parametrize(
    ("public_id", "expected"),
    [
        ("quakeml:comcat.cr.usgs.gov/fdsnws/event/1/query?eventid=ci37285320&format=quakeml", "ci37285320"),
        ("quakeml:earthquake.usgs.gov/earthquakes/feed/v1.0/detail/nc73225421.quakeml", "nc73225421"),
        ("smi:ISC/evid=600516598", "600516598"),
        ("smi:org.gfz-potsdam.de/geofon/gfz2020abcd", "gfz2020abcd"),
        ("smi:local/event/2020/001", "2020/001"),
        ("gfz2020abcd", "gfz2020abcd"),
    ],
)
def test_an_event_is_called_what_its_agency_calls_it(public_id, expected):
    assert event_id(public_id) == expected
