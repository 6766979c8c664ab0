import polars as pl
import pytest

from tests.formats.text_files import (
    Records,
    hypocentres,
    obspy_events,
    obspy_hypocentre,
    obspy_picks,
    utc,
    values,
)

GERMANY = "germany-rlp/BA_FelixMichel_ReLokRLP0110_collect.txt"
ORIGIN = " 2016 1231 2359 54.9 LP-37.345 178.756 25.0F TES  5 0.6 2.1LTES 2.4WGCM        1\n"


def typed(text, line_type):
    return f"{text:79}{line_type}\n"


@pytest.mark.parametrize(
    ("name", "counts"),
    [("format-samples/nordic/select.out", (50, 230, 213, 265, 21)), (GERMANY, (150, 679, 458, 110, 15))],
)
def test_real_files_have_the_counts_of_their_sources(data, name, counts):
    file = Records(data / name)
    waves = file.picks["phase"].str.head(1)
    n_amplitudes = file.picks["amplitude"].count()
    found = file.origins.height, (waves == "P").sum(), (waves == "S").sum(), n_amplitudes
    assert (*found, file.picks["station"].n_unique()) == counts


@pytest.mark.parametrize(
    "name", ["format-samples/nordic/select.out", "format-samples/nordic/03-0345-23L.S202101", GERMANY]
)
def test_times_phases_and_positions_agree_with_obspy(data, name):
    ours, theirs = Records(data / name), obspy_events(data / name, "NORDIC")
    # ObsPy folds a back azimuth's line into its phase's pick.
    picks = ours.picks.filter(~pl.col("phase").fill_null("").str.starts_with("BAZ"))
    assert values(picks, "station", "phase", "time") == obspy_picks(theirs)
    assert hypocentres(ours.origins) == [obspy_hypocentre(event.origins[0]) for event in theirs]


def test_of_two_error_lines_that_of_the_origins_agency_counts(data):
    origins = Records(data / GERMANY).origins
    assert values(origins, "source_id", "agency", "gap_deg", "sez_km")[0] == (
        "20010126162336",
        "RLP",
        152,
        3.0,
    )


def test_the_new_format_gives_network_polarity_and_amplitude(data):
    picks = Records(data / "format-samples/nordic/03-0345-23L.S202101").picks
    columns = "network", "station", "channel", "phase", "polarity", "amplitude", "amplitude_type", "period_s"
    assert values(picks[[0, 2]], *columns) == [
        ("NS", "BAS17", "HHZ", "P", "up", None, None, None),
        ("NS", "BAS17", "HHZ", "IAML", None, 27.7, "AML", 0.09),
    ]


@pytest.mark.parametrize("clock", ["24 0  6.73", "00 0  6.73", "2359 66.73", "2358126.73"])
def test_a_pick_past_midnight_is_on_the_next_day(clock):
    picks = Records.of_text(f"{ORIGIN} LBZ  EZ IP       {clock}\n").picks
    assert picks["time"].to_list() == [utc("2017-01-01 00:00:06.73")]


def test_a_pick_at_midnight_itself_is_not_blank():
    assert Records.of_text(f"{ORIGIN} LBZ  EZ IP        0 0 0.000\n").picks["time"][0] == utc("2017-01-01")


def test_a_long_phase_name_moves_the_weight():
    picks = Records.of_text(f"{ORIGIN} LBZ  SZ1EPKiKP   2359 59.00\n").picks
    assert values(picks, "phase", "weight_code", "polarity") == [("PKiKP", 1, None)]


def test_the_first_origin_is_prime_and_its_high_accuracy_line_refines_it():
    other = typed(" 2016 1231 2359 55.5 L -37.000 178.000 10.0  PDE", "1")
    fine = typed(" 2016 1231 2359 54.912 -37.34512  178.75634   25.011  0.612", "H")
    file = Records.of_text(ORIGIN + other + fine)
    assert values(
        file.origins, "author", "preferred", "latitude", "depth_fixed", "magnitude", "event_type"
    ) == [
        ("TES", True, -37.34512, True, 2.1, "explosion"),
        ("PDE", False, -37, None, None, None),
    ]
    assert values(file.magnitudes, "magnitude", "magnitude_type", "author") == [(2.4, "Mw", "GCM")]


@pytest.mark.parametrize("event", [ORIGIN, ORIGIN + " LBZ  EZ IP       2359 59.00\n"])
def test_events_stay_apart_without_blank_lines(event):
    assert Records.of_text(event + event.replace("2016", "2017")).origins["block"].to_list() == [0, 1]


def test_mail_around_the_events_is_passed_over():
    file = Records.of_text(f"From: a@example.org\nMIME-Version: 1.0\n\n{ORIGIN}\nRegards\n")
    assert file.origins.height == 1
    assert any("mail" in note for note in file.reading.notes)


def test_a_comment_padded_in_bytes_is_still_a_comment():
    comment = " LOCALITY: Bjørnafjorden".encode().ljust(79).decode() + "3\n"
    assert Records.of_text(ORIGIN + comment).origins["comment"].to_list() == ["Bjørnafjorden"]
