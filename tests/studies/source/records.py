"""Catalogs of the reference events, and of records made from the reference Green's functions."""

import numpy as np
import obspy
import polars as pl

from kgtcat.seismo.geodesy import destination
from kgtcat.seismo.source.moment import Plane
from tests.seismo.source.reference import read_greens
from tests.waveforms.catalogs import START, built

COLUMNS = ["event_id", "time", "latitude", "longitude", "depth_km"]


def bulletin(*rows):
    return pl.DataFrame(rows, COLUMNS, orient="row")


def plane_of(row):
    return Plane(row["strike"], row["dip"], row["rake"])


def mount_carmel(folder, data):
    """The stations' positions come from the SAC headers."""
    source = data / "mt-mtcarmel-2008"
    origin = bulletin(("carmel", "2008-04-18T09:37:00", 38.45, -87.89, 11.6))
    return built(folder, [source / "waveforms", source / "model.csv"], bulletin=origin)


def byron(folder, data):
    names = "waveforms", "stations", "quakes.xml", "model.csv"
    return built(folder, [data / "mt-byron-2019" / name for name in names])


def corinth(folder, data):
    """The files as they are, so channels that SourceSpec renames are left out. Origins of the .phs.h files."""
    source = data / "sourcespec-testruns/CRL/data"
    origins = bulletin(
        ("2010.01.18-17.03.51", "2010-01-18T17:04:06.39", 38.4135, 21.911, 7.63),
        ("2010.01.20-08.10.27", "2010-01-20T08:10:41.27", 38.4035, 21.9708, 7.11),
    )
    return built(folder, [source / name for name in (*origins["event_id"], "PZ.crl")], bulletin=origins)


def irpinia(folder, data):
    """The seismometers' files, which share their codes with the accelerometers', and their sensitivities."""
    paths, responses = sorted((data / "sourcespec-testruns/ISNet/data").glob("*.C0[345].*")), []
    for path in paths:
        stats = obspy.read(path, headonly=True, round_sampling_interval=False)[0].stats
        constant = stats.sac.user3 / stats.sac.user2
        responses.append(
            f"* STATION {stats.station}\n* CHANNEL {stats.channel}\nZEROS 1\nPOLES 0\nCONSTANT {constant}\n"
        )
    (folder / "irpinia.pz").write_text("".join(responses))
    origin = bulletin(("ISNet", "2011-08-21T18:58:44.4", 40.6833, 15.3968, 14.6))
    return built(folder, [*paths, folder / "irpinia.pz"], bulletin=origin)


def made_of_reference_greens(folder, data, tensor_nm, hypocentre_km):
    """A source at 8 km, by the formulas of the reference's SOURCE.md, in m/s. Its triangle centres on START + 1 s."""
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = tensor_nm
    distances_km, greens = (values[3:11] for values in read_greens(data, 8.0))
    azimuths, rng = np.radians(137.0 * np.arange(8)), np.random.default_rng(0)
    (folder / "records").mkdir()
    for i, (a, (zdd, rdd, zds, rds, tds, zss, rss, tss, zex, rex)) in enumerate(
        zip(azimuths, greens, strict=True)
    ):
        ss, ds = (xx - yy) / 2 * np.cos(2 * a) + xy * np.sin(2 * a), xz * np.cos(a) + yz * np.sin(a)
        dd, ex = (2 * zz - xx - yy) / 6, (xx + yy + zz) / 3
        motion = {
            "Z": ss * zss + ds * zds + dd * zdd + ex * zex,
            "R": ss * rss + ds * rds + dd * rdd + ex * rex,
            "T": ((xx - yy) / 2 * np.sin(2 * a) - xy * np.cos(2 * a)) * tss
            + (xz * np.sin(a) - yz * np.cos(a)) * tds,
        }
        for letter, samples in motion.items():
            noisy = np.r_[np.zeros(120), samples] + rng.normal(0, 1e-3 * np.abs(samples).max(), 632)
            header = {
                "station": f"S{i}",
                "channel": f"BH{letter}",
                "delta": 0.5,
                "starttime": START.timestamp() - 60,
            }
            obspy.Trace(noisy, header).write(folder / "records" / f"{i}{letter}.mseed", "MSEED")
    latitude, longitude = destination(36.0, 128.0, np.degrees(azimuths), distances_km)
    return built(
        folder,
        [folder / "records", data / "greens-cps-reference/model.csv"],
        bulletin=bulletin(("made", START, 36.0, 128.0, hypocentre_km)).with_columns(
            event_type=pl.lit("earthquake")
        ),
        stations={"station": [f"S{i}" for i in range(8)], "latitude": latitude, "longitude": longitude},
    )


def anza(folder, data, pulse=None):
    """The main shock and the aftershock; or in the main shock's place, the aftershock convolved with a pulse."""
    source, paths, picks = data / "egf-anza-2013", [], {}
    for path in sorted(source.glob("*/*.sac")):
        event = path.parent.name
        (trace,) = obspy.read(
            source / ("egf" if pulse is not None else event) / path.name, round_sampling_interval=False
        )
        if event == "ms" and pulse is not None:
            trace.data = np.convolve(trace.data, pulse)[: len(trace)].astype(np.float32)
            trace.stats.starttime -= 3600
            trace.write(str(path := folder / path.name), "SAC")
        paths.append(path)
        picks[event] = trace.stats.starttime + float(trace.stats.sac.t0 - trace.stats.sac.b)
    return built(
        folder,
        paths,
        bulletin=bulletin(*((event, str(time - 4.2), 33.5, -116.5, 12.0) for event, time in picks.items())),
        picks={
            "event_id": list(picks),
            "station": "TRAN",
            "phase": "S",
            "time": list(map(str, picks.values())),
        },
    )
