import numpy as np
import polars as pl

from kgtcat.steps.delays import pick_delays, region_text

DELAYS = pl.DataFrame(
    [
        ("A", 36.5, 128.0, 0.0, "P", 0.1),
        ("A", 36.5, 128.0, 0.0, "S", 0.2),
        ("A", 36.5, 128.0, 0.1, "P", -0.3),
    ],
    ["station", "latitude", "longitude", "sensor_km", "phase", "delay_s"],
    orient="row",
).with_columns(region=pl.lit(region_text(np.array([36.0, 36.01]), np.array([128.0, 128.01]))))
USUAL = {
    "station": "A",
    "station_latitude": 36.5,
    "station_longitude": 128.0,
    "sensor_km": 0.0,
    "is_s": False,
}
USUAL |= {"latitude": 36.02, "longitude": 128.0}


def delays_of(*changes):
    return pick_delays(DELAYS, pl.DataFrame([USUAL | change for change in changes])).tolist()


def test_a_pick_gets_the_delay_of_its_sensor_and_wave():
    assert delays_of({"is_s": True}, {}, {"sensor_km": 0.1}, {"station": "B"}) == [0.2, 0.1, -0.3, 0.0]


def test_an_event_outside_the_region_or_without_a_position_gets_none():
    assert delays_of({"latitude": 36.2}, {}, {"latitude": None}, {"latitude": np.nan}) == [0.0, 0.1, 0.0, 0.0]


def test_a_station_of_the_same_code_elsewhere_gets_none():
    assert delays_of({"station_latitude": 36.501}, {"station_latitude": 36.6}) == [0.1, 0.0]
    assert delays_of({"station": "B"}) == [0.0]
