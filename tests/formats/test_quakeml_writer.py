from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import obspy
import polars as pl
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from lxml import etree

from benchmarks.bench_quakeml import count_picks, simulated_bulletin, write
from kgtcat.formats import outgoing
from kgtcat.formats.markup import events as event_reader
from kgtcat.formats.outgoing import Outgoing
from kgtcat.schema import table_schema
from tests.formats.markup.support import OBSPY_IO, read

SCHEMAS = (
    etree.RelaxNG(etree.parse(OBSPY_IO / "quakeml/data/QuakeML-1.2.rng")),
    etree.XMLSchema(etree.parse(OBSPY_IO / "quakeml/data/QuakeML-1.2.xsd")),
)
TIME = datetime(2020, 1, 2, 3, 4, 5, 678901, UTC)
PLACE = {"time": TIME, "latitude": -36.5, "longitude": 179.25, "depth_km": -1.2}
TEXT = st.text(
    st.characters(codec="utf-8", exclude_categories=["Cc", "Cn"]) | st.sampled_from("\t\r\n~%/"), min_size=1
)


def table(name, event_id, *rows):
    frame = pl.DataFrame([{"event_id": event_id} | row for row in rows], infer_schema_length=None)
    return table_schema(name).conform(frame)


def one_event(event_id="e", event=(), origin=(), pick=()):
    ids = {"origin_id": f"{event_id}/o", "pick_id": f"{event_id}/p"}
    return Outgoing(
        "A <title>",
        False,
        table("catalog", event_id, PLACE | ids | dict(event)),
        table("origins", event_id, PLACE | ids | {"origin_kind": "graded"} | dict(origin)).with_columns(
            gt_level=pl.lit("GT2"), gt_basis=pl.lit("kgt2")
        ),
        table("picks", event_id, ids | {"station": "ABC", "time": TIME, "phase": "P"} | dict(pick)),
        table("arrivals", event_id, ids | {"used": True, "distance_km": 111.195, "residual_s": -0.25}),
        table_schema("magnitudes").empty(),
        table_schema("stations").empty(),
    )


def written(folder, outgoing):
    path = folder / "out.xml"
    write(outgoing, path)
    for schema in SCHEMAS:
        schema.assertValid(etree.parse(path))
    return path


def test_obspy_reads_the_same_values(tmp_path):
    ellipse = {"ellipse_major_km": 2.0, "ellipse_minor_km": 1.0, "ellipse_azimuth_deg": 30.0, "sez_km": 0.7}
    reading = {"sigma_s": 0.05, "polarity": "down", "amplitude": 250.0, "amplitude_unit": "nm"}
    outgoing = one_event(
        event={"magnitude": 2.5, "magnitude_type": "ML", "event_type": "quarry blast"},
        origin=ellipse | {"gap_deg": 100.5, "n_stations": 9, "nearest_km": 11.1195},
        pick=reading,
    )
    (event,) = obspy.read_events(written(tmp_path, outgoing))
    prime, (pick,), (amplitude,) = event.preferred_origin(), event.picks, event.amplitudes
    assert (prime.time, prime.latitude, prime.longitude, prime.depth) == (TIME, -36.5, 179.25, -1200)
    assert (prime.quality.ground_truth_level, prime.quality.azimuthal_gap) == ("GT2", 100.5)
    assert prime.quality.minimum_distance == pytest.approx(0.1, rel=1e-5)
    errors = prime.origin_uncertainty
    assert (errors.max_horizontal_uncertainty, errors.confidence_level) == (2000, 95)
    assert prime.depth_errors.uncertainty == 700
    assert (event.preferred_magnitude().mag, event.event_type) == (2.5, "quarry blast")
    assert (pick.time, pick.time_errors.uncertainty, pick.polarity) == (TIME, 0.05, "negative")
    assert (amplitude.generic_amplitude, amplitude.unit) == (2.5e-7, "m")
    assert prime.arrivals[0].pick_id == amplitude.pick_id == pick.resource_id
    assert (prime.arrivals[0].distance, prime.arrivals[0].time_residual) == pytest.approx((1, -0.25))


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(TEXT, TEXT)
@example("=1+1", "'; DROP TABLE picks")
@example("'; DROP TABLE picks", "<b>&")
@example("<b>&", " =1+1\r\n]]> ")
def test_any_id_or_comment_comes_back_unchanged(tmp_path, event_id, comment):
    origins = read(written(tmp_path, one_event(event_id, origin={"comment": comment})))[0]["origins"]
    assert origins.select("source_id", "comment").rows() == [(event_id, comment)]


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.fixed_dictionaries(
        {
            "station": st.text('AB<"&9', min_size=1, max_size=12),
            "network": st.none() | st.just("KS"),
            "time": st.datetimes(datetime(1800, 1, 1), datetime(2200, 1, 1), timezones=st.just(UTC)),
            "weight_code": st.none() | st.integers(0, 9),
            "sigma_s": st.none() | st.integers(1, 9999).map(lambda ms: ms / 1000),
            "polarity": st.sampled_from([None, "up", "down"]),
            "onset": st.sampled_from([None, "impulsive", "emergent"]),
            "duration_s": st.none() | st.just(31.5),
            "amplitude": st.just(12.0),
            "amplitude_unit": st.sampled_from([None, "m", "counts"]),
        }
    )
)
def test_any_pick_comes_back_unchanged(tmp_path, pick):
    picks = read(written(tmp_path, one_event(pick=pick)))[0]["picks"]
    assert picks.select(*pick).to_dicts() == [pick]


def test_what_quakeml_cannot_hold_leaves_it_valid_and_comes_back(tmp_path):
    unplaced = {"latitude": None, "comment": "felt\x07"}
    outgoing = one_event(
        event={"event_type": "tremor", "simulated": True}, origin=unplaced, pick={"time": None}
    )
    origins = read(written(tmp_path, outgoing))[0]["origins"]
    assert origins.select("time", "latitude", "event_type", "agency", "comment").rows() == [
        (TIME, None, "tremor", "SIMULATED", "felt\ufffd")
    ]


def test_a_tensor_in_quakeml_axes_has_the_planes_that_it_was_saved_with(tmp_path):
    from obspy.imaging.beachball import MomentTensor, mt2plane

    # Aki and Richards, box 4.4, for strike 30, dip 60 and rake 70, with x north, y east and z down.
    strike, dip, rake = np.radians([30, 60, 70])
    normal = np.array([-np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike), -np.cos(dip)])
    along, down_dip = (
        np.array([np.cos(strike), np.sin(strike), 0]),
        np.cross([np.cos(strike), np.sin(strike), 0], normal),
    )
    slip = np.cos(rake) * along + np.sin(rake) * -np.sign(down_dip[2]) * down_dip
    moment = 1e15 * (np.outer(normal, slip) + np.outer(slip, normal))
    components = {
        f"m{a}{b}_nm": moment[i, j] for i, a in enumerate("xyz") for j, b in enumerate("xyz") if i <= j
    }
    planes = {"strike": 30.0, "dip": 60.0, "rake": 70.0, "name": "a b"}
    tensor = PLACE | planes | components | {"preferred": True, "trusted": False, "missed": "VR", "mw": 3.9}
    sources = {
        "moment_tensors": table("moment_tensors", "e", tensor),
        "mechanisms": table("mechanisms", "e", planes | {"fault_chosen": True}),
        "source_spectra": table("source_spectra", "e", {"name": "s", "mw": 3.8, "corner_hz": 2.6}),
    }
    (event,) = obspy.read_events(written(tmp_path, replace(one_event(), sources=sources)))
    from_polarities, from_tensor = event.focal_mechanisms
    assert event.preferred_focal_mechanism() == from_polarities
    assert from_polarities.nodal_planes.preferred_plane == 1
    assert from_tensor.evaluation_status == "rejected"
    assert [magnitude.mag for magnitude in event.magnitudes] == [3.9, 3.8]
    values = [from_tensor.moment_tensor.tensor[f"m_{axes}"] for axes in ("rr", "tt", "pp", "rt", "rp", "tp")]
    plane = mt2plane(MomentTensor(values, 0))
    both = [
        (plane.strike, plane.dip, plane.rake),
        obspy.imaging.beachball.aux_plane(plane.strike, plane.dip, plane.rake),
    ]
    assert any(one == pytest.approx((30, 60, 70), abs=0.01) for one in both)


def test_a_file_written_and_read_in_pieces_is_whole(tmp_path, monkeypatch):
    bulletin = simulated_bulletin(1000)
    whole = written(tmp_path, bulletin).read_bytes()
    monkeypatch.setattr(outgoing, "_PICKS_AT_ONCE", 300)
    monkeypatch.setattr(event_reader, "BATCH_ROWS", 300)
    assert written(tmp_path, bulletin).read_bytes() == whole
    assert count_picks(tmp_path / "out.xml") == 1000
    assert b"SIMULATED DATA" in whole[:500]
