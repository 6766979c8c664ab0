"""What a large catalog's history costs: small builds, `whatif`, and many versions. All as whole processes."""

import tempfile
from pathlib import Path
from statistics import median

import polars as pl

from benchmarks.harness import Row
from benchmarks.large_catalog import TIME_FORMAT, command, ingested, repeated_picks, warm_up, write_picks
from kgtcat import Catalog
from kgtcat.criteria import built_in_criteria

N_CORRECTED, N_VERSIONS = 10, 200
QUERY = "SELECT gt_level, count(*) FROM catalog GROUP BY ALL"


def _correct_picks(catalog: Path, n_events: int, turn: int) -> None:
    """Delay one pick each of events from all over the catalog."""
    events = [(turn + place * n_events // N_CORRECTED) % n_events for place in range(N_CORRECTED)]
    picks = pl.concat(repeated_picks(event, event + 1).head(1) for event in events)
    file = catalog.parent / "corrections.csv"
    later = picks.select("event_id", "station", "phase", pl.col("time") + pl.duration(milliseconds=50))
    later.write_csv(file, datetime_format=TIME_FORMAT)
    Catalog(catalog).correct("pick", file=file, reason="benchmark")


def _size(catalog: Path) -> int:
    return sum(path.stat().st_size for path in catalog.rglob("*") if path.is_file())


def _typical_s(catalog: Path, *words: object) -> float:
    return median(command(catalog, *words).wall_s for _ in range(5))


def _whatif(catalog: Path, least_stations: int, full_s: float) -> Row:
    """Its time grows with the number of events whose change it puts in words."""
    stricter = catalog.parent / "kgt2.toml"
    stricter.write_text(
        built_in_criteria()["kgt2"].replace("n_stations >= 5", f"n_stations >= {least_stations}")
    )
    whatif_s = _typical_s(catalog, "whatif", "--criteria", stricter, "--criteria", "kgt5")
    return Row(
        f"`whatif` on a threshold that demotes {Catalog(catalog).whatif([stricter, 'kgt5']).height:,} of them",
        f"{whatif_s:.1f} s",
        f"a full build, {full_s:.1f} s",
        f"1/{full_s / whatif_s:.1f} of its time",
        "1/10",
    )


def run(scale: float) -> list[Row]:
    n_events, n_versions = round(100_000 * scale), max(4, round(N_VERSIONS * scale))
    with tempfile.TemporaryDirectory() as name:
        folder, catalog = Path(name), Path(name) / "national"
        warm_up(folder)
        write_picks(folder / "picks.csv", n_events)
        ingested(catalog, folder / "picks.csv")
        full_s = command(catalog, "build").wall_s
        first_sql_s, first_size = _typical_s(catalog, "sql", QUERY), _size(catalog)
        whatifs = [_whatif(catalog, least_stations, full_s) for least_stations in (7, 20)]
        small_s = []
        for turn in range(3):
            _correct_picks(catalog, n_events, turn)
            small_s.append(command(catalog, "build").wall_s)
        growth = (_size(catalog) / first_size - 1) / len(small_s)
        for turn in range(len(small_s), n_versions - 1):
            _correct_picks(catalog, n_events, turn)
            Catalog(catalog).build()
        last_sql_s = _typical_s(catalog, "sql", QUERY)
    return [
        Row(
            f"Build after {N_CORRECTED} corrected picks among {n_events:,} events",
            f"{median(small_s):.1f} s; adds {growth:.3%} to the size",
            f"a full build, {full_s:.1f} s",
            f"1/{full_s / median(small_s):.1f} of its time",
            "1/4; 2 %",
        ),
        *whatifs,
        Row(
            f"`sql` with {n_versions} versions",
            f"{last_sql_s:.2f} s",
            f"with one, {first_sql_s:.2f} s",
            f"{last_sql_s / first_sql_s:.2f}× the time",
            "1.5×",
        ),
    ]
