"""ISF, NLLOC_OBS and hypoDD as written, read back by ObsPy and by this package."""

import io
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.formats.hypodd_writer import write_hypodd_names, write_hypodd_phases, write_hypodd_stations
from kgtcat.formats.isf_writer import write_isf
from kgtcat.formats.nlloc_writer import write_nlloc_obs, write_nlloc_stations
from kgtcat.formats.outgoing import SIMULATED_LABEL, Outgoing
from kgtcat.schema import table_schema
from tests.formats.text_files import (
    Records,
    hypocentres,
    obspy_events,
    obspy_hypocentre,
    obspy_picks,
    utc,
    values,
)

MIDNIGHT = utc("2021-01-01")
AWKWARD_IDS = ["=1+1", "'; DROP TABLE picks", "<b>&", "two\nlines", "경주 2016", "(#PRIME)", "1", "100%41"]
PICK = "station", "phase", "time"


def outgoing(events, picks, origins=(), arrivals=(), magnitudes=(), simulated=False):
    """Each event that has a time gets an origin of its own values."""

    def table(name, rows):
        return table_schema(name).conform(pl.DataFrame(list(rows), infer_schema_length=None))

    events = [{"origin_id": f"o{n}", "origin_kind": "located"} | event for n, event in enumerate(events)]
    origins = [*(event for event in events if event.get("time")), *origins]
    levels = {
        name: pl.Series([row.get(name) for row in origins], dtype=pl.String)
        for name in ("gt_level", "gt_basis")
    }
    return Outgoing(
        title="A release",
        simulated=simulated,
        events=table("catalog", events),
        origins=table("origins", origins).with_columns(**levels),
        picks=table("picks", ({"pick_id": f"p{n}"} | pick for n, pick in enumerate(picks))),
        arrivals=table("arrivals", arrivals),
        magnitudes=table("magnitudes", magnitudes),
        stations=table("stations", []),
    )


def event(event_id="7", **more):
    where = {"latitude": -35.1234, "longitude": -179.9876, "depth_km": 12.34}
    return {"event_id": event_id, "time": MIDNIGHT - timedelta(seconds=2.5), **where, **more}


def pick(event_id="7", station="ABC", phase="P", after_s=0.0, **more):
    where = {"station_latitude": 35.5, "station_longitude": 127.25}
    time = MIDNIGHT + timedelta(seconds=after_s)
    return {"event_id": event_id, "station": station, "phase": phase, "time": time, **where, **more}


def text(writer, release):
    return "".join(writer(release))


@pytest.fixture
def through_obspy(tmp_path):
    def read(writer, release, format_name):
        (tmp_path / "file").write_text(text(writer, release), encoding="utf-8")
        return obspy_events(tmp_path / "file", format_name)

    return read


def test_obspy_reads_our_isf_with_the_same_values(through_obspy):
    figures = {"rms_s": 0.123, "n_picks": 12, "n_stations": 8, "gap_deg": 71.0, "nearest_km": 11.1195}
    errors = {"seh_km": 1.0, "sez_km": 2.0, "ellipse_major_km": 2.448, "ellipse_minor_km": 1.224}
    size = {"magnitude": 2.35, "magnitude_type": "ML", "event_type": "earthquake", "agency": "KMA"}
    reported = event(origin_id="b", origin_kind="bulletin", agency="ISC", latitude=-35.0, depth_fixed=True)
    arrival = {"distance_km": 55.5975, "azimuth_deg": 359.9, "residual_s": -0.12, "used": True}
    release = outgoing(
        [event(ellipse_azimuth_deg=30.0, gt_level="GT2", gt_basis="kgt2", **figures, **errors, **size)],
        [pick(polarity="down", onset="emergent"), pick(station="ABCDE", phase="Sg", after_s=1.234)],
        origins=[reported],
        arrivals=[{"event_id": "7", "origin_id": "o0", "pick_id": "p0", **arrival}],
        magnitudes=[{"event_id": "7", "magnitude": -0.5, "magnitude_type": "Mw", "agency": "ISC"}],
    )
    (theirs,) = catalog = through_obspy(write_isf, release, "IMS10BULLETIN")
    prime = theirs.preferred_origin()
    assert [obspy_hypocentre(origin) for origin in theirs.origins] == hypocentres(release.origins)[::-1]
    assert (prime is theirs.origins[1], prime.creation_info.author, theirs.event_type) == (
        True,
        "KMA",
        "earthquake",
    )
    assert theirs.origins[0].depth_type == "operator assigned"
    quality, ellipse = prime.quality, prime.origin_uncertainty
    assert (quality.standard_error, quality.used_phase_count, quality.used_station_count) == (0.123, 12, 8)
    assert (quality.azimuthal_gap, quality.minimum_distance) == (71, 0.1)
    # At 90 %, chi-square is 4.605 for two dimensions and 2.706 for one.
    assert ellipse.max_horizontal_uncertainty == pytest.approx(1000 * 4.605**0.5, abs=1)
    assert ellipse.min_horizontal_uncertainty == pytest.approx(500 * 4.605**0.5, abs=1)
    assert ellipse.azimuth_max_horizontal_uncertainty == 30
    assert prime.depth_errors.uncertainty == pytest.approx(2000 * 2.706**0.5, abs=5)
    assert any("GT2" in comment.text for comment in prime.comments)
    assert [(size.mag, size.magnitude_type) for size in theirs.magnitudes] == [(2.35, "ML"), (-0.5, "Mw")]
    assert obspy_picks(catalog) == values(release.picks, *PICK)
    assert (theirs.picks[0].polarity, theirs.picks[0].onset) == ("negative", "emergent")
    first = prime.arrivals[0]
    assert (first.distance, first.azimuth, first.time_residual, first.time_weight) == (0.5, 359.9, -0.12, 1)


def test_a_logged_blast_has_its_residuals_at_the_located_origin(through_obspy):
    release = outgoing(
        [event(origin_kind="blast_log", event_type="quarry blast")],
        [pick()],
        origins=[event(origin_id="found", origin_kind="located", latitude=-35.0)],
        arrivals=[{"event_id": "7", "origin_id": "found", "pick_id": "p0", "residual_s": 0.25}],
    )
    located, logged = through_obspy(write_isf, release, "IMS10BULLETIN")[0].origins
    assert ([arrival.time_residual for arrival in located.arrivals], logged.arrivals) == ([0.25], [])
    assert Records.of_text(text(write_isf, release)).origins["event_type"][1] == "quarry blast"


def test_what_does_not_fit_isfs_columns_comes_back_whole(through_obspy):
    picks = [
        pick(AWKWARD_IDS[0], station="LONGNAME", phase="a long phase"),
        pick(AWKWARD_IDS[0], station="STOP", after_s=50_000),
        pick(AWKWARD_IDS[1], station="CHS", network="KS"),
        pick(AWKWARD_IDS[1], station="CHS", network="KG", weight_code=2),
    ]
    release = outgoing([event(name, agency="A LONG AGENCY") for name in AWKWARD_IDS], picks)
    ours = Records.of_text(text(write_isf, release))
    assert values(ours.origins, "source_id", "agency") == [(name, "A LONG AGENCY") for name in AWKWARD_IDS]
    kept = "network", "weight_code", *PICK
    assert values(ours.picks, *kept) == values(release.picks, *kept)
    theirs = through_obspy(write_isf, release, "IMS10BULLETIN")
    assert len({str(one.resource_id) for one in theirs}) == len(AWKWARD_IDS)


def test_an_event_without_an_origin_keeps_its_picks_and_gains_no_origin(through_obspy):
    release = outgoing(
        [{"event_id": "7"}, {"event_id": "8"}, event("9")], [pick(), pick(phase=None, time=None)]
    )
    ours = Records.of_text(text(write_isf, release))
    assert values(ours.picks, *PICK) == [("ABC", "P", MIDNIGHT), ("ABC", None, None)]
    assert ours.origins["source_id"].to_list() == ["9"]
    assert [len(one.picks) for one in through_obspy(write_isf, release, "IMS10BULLETIN")] == [1, 0, 0]


def test_isf_written_in_parts_is_whole(monkeypatch):
    names = [str(number) for number in range(9, 0, -1)]
    picks = [pick(name, station) for station in ("ABC", "DEF") for name in names]
    release = outgoing([event(name) for name in names], picks)
    whole = text(write_isf, release)
    monkeypatch.setattr("kgtcat.formats.outgoing._PICKS_AT_ONCE", 20)
    assert len(list(release.parts())) > 2
    assert text(write_isf, release) == whole
    assert Records.of_text(whole).picks.height == 18


def test_obspy_reads_our_hypodd_phases(through_obspy):
    picks = [
        pick(after_s=1.5, phase="Pn"),
        pick(phase="Pg", weight_code=1),
        pick(phase="IAML"),
        pick(phase="S", after_s=3),
    ]
    release = outgoing([event(magnitude=1.5)], picks)
    (theirs,) = catalog = through_obspy(write_hypodd_phases, release, "HYPODDPHA")
    assert [obspy_hypocentre(theirs.origins[0])] == hypocentres(release.events)
    assert obspy_picks(catalog) == [("ABC", "P", MIDNIGHT), ("ABC", "S", MIDNIGHT + timedelta(seconds=3))]
    assert [arrival.time_weight for arrival in theirs.origins[0].arrivals] == [0.5, 1]


def test_hypodds_numbers_and_labels_are_explained():
    release = outgoing([event("ks2021"), event("1"), {"event_id": "lost"}], [pick("1", station="LONGERNAME")])
    names = pl.read_csv(io.StringIO(text(write_hypodd_names, release)), infer_schema=False)
    assert values(names, "label", "name", "note") == [
        ("2", "ks2021", None),
        ("1", "1", None),
        (None, "lost", "left out: no hypocentre"),
        ("S1", "LONGERNAME", None),
    ]
    assert Records.of_text(text(write_hypodd_phases, release)).origins["source_id"].to_list() == ["2", "1"]


@pytest.mark.parametrize(
    ("write_picks", "write_stations"),
    [(write_hypodd_phases, write_hypodd_stations), (write_nlloc_obs, write_nlloc_stations)],
)
def test_each_pick_finds_its_own_sensor(write_picks, write_stations):
    sensors = [("KS", "CHS"), ("KG", "CHS"), ("KS", "MOVED"), ("KS", "MOVED"), (None, "KSCHS"), (None, "a b")]
    picks = [
        pick(network=network, station=station, station_latitude=float(n), station_elevation_m=100.0 * n)
        for n, (network, station) in enumerate(sensors)
    ]
    release = outgoing([event()], picks)
    listed = Records.of_text(text(write_stations, release)).stations
    found = Records.of_text(text(write_picks, release)).picks.join(
        listed, on="station", maintain_order="left"
    )
    assert values(found, "latitude", "elevation_m") == [(n, 100 * n) for n in range(len(sensors))]


def test_nonlinloc_gets_sigmas_weights_and_whole_ids():
    picks = [
        pick(name, weight_code=code) for name, code in zip(AWKWARD_IDS, (0, 1, 2, 3, 4, None), strict=False)
    ]
    picks += [pick(AWKWARD_IDS[6], phase="S"), pick(AWKWARD_IDS[7], sigma_s=0.03, weight_code=2)]
    ours = Records.of_text(text(write_nlloc_obs, outgoing(map(event, AWKWARD_IDS), picks))).picks
    assert ours["source_id"].to_list() == AWKWARD_IDS
    assert ours["sigma_s"].to_list() == [0.1, 0.5, 1, 2, 2, 0.1, 0.2, 0.03]
    assert ours["weight_code"].is_not_null().arg_true().to_list() == [4]


@pytest.mark.parametrize("writer", [write_isf, write_nlloc_obs, write_nlloc_stations, write_hypodd_names])
def test_simulated_data_say_so(writer):
    assert SIMULATED_LABEL in text(writer, outgoing([event()], [pick()], simulated=True))
    assert SIMULATED_LABEL not in text(writer, outgoing([event()], [pick()]))


def steps(low, high, per_unit):
    return st.integers(low * per_unit, high * per_unit).map(lambda n: n / per_unit)


EVENTS = st.lists(
    st.tuples(
        st.datetimes(datetime(1900, 1, 2), datetime(2099, 1, 1), timezones=st.just(UTC)),
        st.tuples(steps(-90, 90, 10**4), steps(-180, 180, 10**4), steps(-9, 700, 10)),
        st.dictionaries(
            st.tuples(st.from_regex(r"[A-Z][A-Z0-9]{0,4}", fullmatch=True), st.sampled_from("PS")),
            steps(-5, 900, 1000),
            min_size=1,
            max_size=4,
        ),
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize("writer", [write_isf, write_nlloc_obs, write_hypodd_phases])
@given(drawn=EVENTS)
def test_any_events_come_back_as_written(writer, drawn):
    events, picks = [], []
    for number, (time, (latitude, longitude, depth_km), delays_s) in enumerate(drawn, 1):
        time = time.replace(microsecond=time.microsecond // 10_000 * 10_000)
        events.append(
            event(str(number), time=time, latitude=latitude, longitude=longitude, depth_km=depth_km)
        )
        for (station, phase), delay_s in delays_s.items():
            picks.append(pick(str(number), station, phase, time=time + timedelta(seconds=delay_s)))
    release = outgoing(events, picks)
    ours = Records.of_text(text(writer, release))
    assert values(ours.picks, "source_id", *PICK) == values(release.picks, "event_id", *PICK)
    assert hypocentres(ours.origins) == ([] if writer is write_nlloc_obs else hypocentres(release.events))


@pytest.mark.parametrize(("agency", "author"), [("KMA", "LOCAL"), ("SIMULATED", "SIMULATED")])
def test_an_origin_is_credited_to_who_located_it_unless_it_is_simulated(agency, author):
    reported = {"event_id": "7", "origin_id": "ours", "agency": agency, "simulated": agency == "SIMULATED"}
    release = outgoing([reported], [], origins=[event(origin_id="ours", agency="LOCAL")])
    assert Records.of_text(text(write_isf, release)).origins["author"].to_list() == [author]
