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

CAUCASUS = "format-samples/isf/19670130012028.isf"
IPEC = "format-samples/isf/ipe202409sel_ims"
PICK = "station", "phase", "time"


def origin(time, author, code="ke"):
    return f"{time:36} 41.0000   44.2000".ljust(115) + f"{code} {author:9} {author:>8}\n"


def bulletin(*lines):
    return "DATA_TYPE BULLETIN IMS1.0:short\nTitle\nEvent 7 Somewhere\n" + "".join(lines) + "STOP\n"


def phases(*clocks):
    return "Sta     Dist  EvAz Phase        Time\n" + "".join(
        f"{'ABCDE':19}{'P':9}{clock}\n" for clock in clocks
    )


def test_the_isc_bulletin_agrees_with_obspy(data):
    ours, theirs = Records(data / CAUCASUS), obspy_events(data / CAUCASUS, "IMS10BULLETIN")
    assert values(ours.picks, *PICK) == obspy_picks(theirs)
    assert hypocentres(ours.origins) == [obspy_hypocentre(origin) for origin in theirs[0].origins]
    assert ours.origins["magnitude"].drop_nulls().to_list() == [size.mag for size in theirs[0].magnitudes]


def test_a_claimed_level_stays_with_the_origin_that_claims_it(data):
    origins = Records(data / CAUCASUS).origins
    assert values(origins.drop_nulls("claimed_gt_level"), "author", "claimed_gt_level", "preferred") == [
        ("IASPEI", "GT5", False)
    ]
    assert values(origins.filter("preferred"), "source_id", "agency") == [("840268", "ISC")]


def test_ipec_has_the_picks_of_its_quakeml_and_reports_its_two_faults(data):
    text, xml = Records(data / f"{IPEC}.txt"), Records(data / f"{IPEC}.xml")
    assert text.origins["block"].n_unique() == xml.picks["block"].n_unique() == 3
    assert xml.picks.height == 20
    assert sorted(values(text.picks[:20], *PICK)) == sorted(values(xml.picks, *PICK))
    assert hypocentres(text.origins)[1:] == hypocentres(xml.origins)[-2:]
    assert text.picks["time"][20] == utc("2024-09-10 08:26:45.547")
    assert values(text.remarks, "source_id", "check_name", "source_line") == [
        ("2032696", "unknown_origin_id", 50),
        ("2032696", "pick_far_from_origin", 59),
    ]


def test_obspy_loses_the_picks_under_a_wrong_origin_id_and_we_do_not(data):
    theirs = obspy_picks(obspy_events(data / f"{IPEC}.txt", "IMS10BULLETIN"))
    ours = values(Records(data / f"{IPEC}.txt").picks, *PICK)
    assert (len(theirs), len(ours)) == (13, 21)
    assert ours[:13] == theirs


@pytest.mark.parametrize(("mark", "prime"), [(" (#PRIME)\n", "AAA"), ("", "BBB")])
def test_the_prime_origin_is_the_marked_one_or_else_the_last(mark, prime):
    text = bulletin(origin("2001/01/01 10:00:00.00", "AAA"), mark, origin("2001/01/01 10:00:01.00", "BBB"))
    assert Records.of_text(text).origins.filter("preferred")["author"].to_list() == [prime]


def test_picks_take_the_day_nearest_their_origin():
    late = bulletin(origin("2000/12/31 23:59:60.00", "A"), phases("00:00:00.000", "24:00:05.0", "23:59:59.5"))
    assert Records.of_text(late).picks["time"].to_list() == [
        utc("2001-01-01"),
        utc("2001-01-01 00:00:05"),
        utc("2000-12-31 23:59:59.5"),
    ]


def test_mail_around_two_bulletins_is_not_read():
    one = bulletin(origin("2001/01/01 10:00:00.00", "A"), phases("10:00:05.0"))
    mail = (
        f"From: a@example.org\nSubject: bulletin\n\nEvent list follows\n{one}--\nEvent desk\n{one}Regards\n"
    )
    assert values(Records.of_text(mail).picks, "block", "station") == [(0, "ABCDE"), (1, "ABCDE")]


@pytest.mark.parametrize(
    ("code", "event_type"), [("sm", "mining explosion"), ("fe", "earthquake"), ("uk", None), ("zz", "zz")]
)
def test_an_unknown_event_type_is_kept(code, event_type):
    text = bulletin(origin("2001/01/01 10:00:00.00", "A", code))
    assert Records.of_text(text).origins["event_type"].to_list() == [event_type]


def test_a_bulletin_cut_short_says_so():
    text = bulletin(origin("2001/01/01 10:00:00.00", "A")).removesuffix("STOP\n")
    assert any("STOP" in note for note in Records.of_text(text).reading.notes)


def test_origins_without_event_lines_are_separate_events():
    lines = origin("2001/01/01 10:00:00.00", "A") + origin("2001/01/02 10:00:00.00", "A")
    assert Records.of_text(f"DATA_TYPE ORIGIN IMS1.0\n{lines}STOP\n").origins["block"].to_list() == [0, 1]


def test_isf_2_1_gives_long_ids_the_secondary_gap_sensors_and_stations():
    """The columns are those that iLoc writes."""
    origin_heading = (
        "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist"
        "  Mdist Qual   Author      OrigID    Rep   DPdep   Err Sgp\n"
    )
    phase_heading = (
        "Sta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def   SNR       Amp   Per Qual"
        " Magnitude    ArrID    Agy   Deploy   Ln Auth  Rep   PCh ACh L   Lat       Lon     Elev    Depth\n"
    )
    solution = origin("2001/01/01 10:00:00.00", "ISC")[:128] + f"{12345678901:11} {'ISC':5} {'':11} 123\n"

    def phase(station, deployment, *position):
        sensor = f"{'FDSN':5} {deployment:8} 00 {'ISC':5} {'ISC':5} BHZ ??? _ "
        return (
            f"{station:19}{'P':9}{'10:00:05.000':86}{1:<11} {sensor}"
            + "{:8.4f} {:9.4f} {:7.1f} {:6.1f}\n".format(*position)
        )

    phases = phase("INCN", "IU", -37.4776, -126.6239, 80, 1.5) + phase("LOST", "IR", 0, 0, 0, 0)
    event = f"Event 61234567890 Korea\n\n{origin_heading}{solution}\n{phase_heading} (#OrigID 12345678901)\n{phases}\n"
    read = Records.of_text(f"DATA_TYPE BULLETIN ISF2.1\n{event}{event}STOP\n")
    assert values(read.origins, "source_id", "secondary_gap_deg") == [("61234567890", 123)] * 2
    assert values(read.picks, "network", "location", "channel")[:2] == [
        ("IU", "00", "BHZ"),
        (None, "00", "BHZ"),
    ]
    site = "station", "latitude", "longitude", "elevation_m", "sensor_depth_m"
    assert values(read.stations, *site) == [("INCN", -37.4776, -126.6239, 80, 1.5)]
    assert read.remarks.is_empty()
