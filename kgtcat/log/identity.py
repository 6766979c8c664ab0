"""Which report or blast a new record belongs to, and the id that it gets in this catalog."""

import hashlib
from collections import Counter
from datetime import timedelta

import polars as pl

from kgtcat.schema import record_schema

APART = timedelta(seconds=90)
"""Records with one id, further apart than this, belong to different events."""
LONGEST_TRAVEL = timedelta(minutes=20)
"""Unless they can be the same event's origin and its distant picks."""
SAME_FIRST_PICK = timedelta(seconds=3)

REPORT_TYPES = ("picks", "origins", "magnitudes", "remarks")
_UNIT = ["agency", "source_id", "unit"]
_SPAN = ["start", "end", "first_pick_time", "n_picks", "n_origins"]
_KNOWN = ["report_id", "agency", "source_id", *_SPAN]


def index_rows(records: dict[str, pl.DataFrame], identities: pl.DataFrame) -> pl.DataFrame:
    """The `reports` rows that index a batch of records, whose reports are among `identities`."""
    nothing = record_schema("picks").empty()
    picks, origins = (records.get(name, nothing) for name in ("picks", "origins"))
    counts = pl.concat(
        [
            picks.group_by("report_id", maintain_order=True).agg(
                n_picks=pl.len(), first_pick_time=pl.col("time").min(), retracted=pl.col("retracted").any()
            ),
            origins.group_by("report_id", maintain_order=True).agg(n_origins=pl.len()),
        ],
        how="diagonal",
    )
    counts = counts.group_by("report_id", maintain_order=True).agg(pl.all().max())
    named = identities.select("report_id", "agency", "source_id", "start", "end").unique(
        "report_id", keep="last"
    )
    rows = counts.join(named, "report_id", "left", maintain_order="left")
    return record_schema("reports").conform(rows.with_columns(pl.col("n_picks", "n_origins").fill_null(0)))


class Registry:
    """The ids in use, growing as an ingest goes on."""

    def __init__(self, known: pl.DataFrame) -> None:
        self.known = _as_known(known.filter(pl.col("report_id").is_not_null()), file=-1)

    @classmethod
    def of_blasts(cls, blasts: pl.DataFrame) -> "Registry":
        spans = blasts.with_columns(report_id="shot_id", start="time", end="time", n_picks=0, n_origins=1)
        return cls(record_schema("reports").conform(spans))

    def name_blasts(self, blasts: pl.DataFrame, file: int) -> pl.DataFrame:
        entries = blasts.with_columns(block=pl.int_range(pl.len()))
        return self.name_reports({"origins": entries}, file)["origins"].rename({"report_id": "shot_id"})

    def name_reports(self, batch: dict[str, pl.DataFrame], file: int) -> dict[str, pl.DataFrame]:
        """The batch with `report_id` filled in, and with the `reports` that index it."""
        in_blocks = any("block" in frame.columns for frame in batch.values())
        batch = {name: frame.drop("report_id", strict=False) for name, frame in batch.items()}
        batch = _number_blocks(batch) if in_blocks else _number_clusters(batch)
        units = self._identify(_spans(batch), file, in_blocks)
        ids = units.select(*_UNIT, "report_id")
        named = {
            name: frame.join(ids, _UNIT, "left", nulls_equal=True, maintain_order="left")
            for name, frame in batch.items()
        }
        return named | {"reports": index_rows(named, units)}

    def _identify(self, units: pl.DataFrame, file: int, in_blocks: bool) -> pl.DataFrame:
        units = units.with_row_index("place")
        # Blocks of one file are different events, whatever their ids; a table's rows can span batches.
        earlier = self.known.filter(pl.col("file") != file) if in_blocks else self.known
        matches = pl.concat([_same_id(units, earlier), _same_first_pick(units, earlier)]).sort(
            "distance", "place", "report_id"
        )
        matches = matches.unique("place", keep="first", maintain_order=True)
        if in_blocks:
            matches = matches.unique("report_id", keep="first")
        units = units.join(matches.drop("distance"), "place", "left", maintain_order="left")
        new = units.filter(pl.col("report_id").is_null())
        units = units.update(new.select("place", report_id=self._free_ids(new)), on="place")
        self.known = pl.concat([self.known, _as_known(record_schema("reports").conform(units), file)])
        return units

    def _free_ids(self, units: pl.DataFrame) -> pl.Series:
        """Each source's own id where that is free, else one with the agency or a counter."""
        wishes = units["wish"]
        taken = self.known["report_id"].filter(self.known["report_id"].is_in(wishes.implode()))
        clashes = wishes.is_in(taken.implode()) | ~wishes.is_first_distinct()
        if not clashes.any():
            return wishes
        holders = dict(units.filter(~clashes).select("wish", "agency").iter_rows())
        holders |= dict(self.known.select("report_id", "agency").iter_rows())
        tried: Counter[str] = Counter()
        chosen = []
        for wish, agency in units.filter(clashes).select("wish", "agency").iter_rows():
            name = stem = wish if holders[wish] == agency else f"{agency}:{wish}"
            while name in holders:
                tried[stem] += 1
                name = f"{stem}~{tried[stem] + 1}"
            holders[name] = agency
            chosen.append(name)
        return wishes.clone().scatter(clashes.arg_true(), chosen)


def _as_known(reports: pl.DataFrame, file: int) -> pl.DataFrame:
    own_id = pl.coalesce("source_id", pl.col("report_id").str.extract(r"([^:~]+)(~\d+)?$"))
    return reports.select(*_KNOWN, wish=own_id, file=pl.lit(file))


def _number_blocks(batch: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    return {
        name: frame.with_columns(
            unit=pl.col("block").cast(pl.Int64) if "block" in frame else pl.lit(None, pl.Int64)
        )
        for name, frame in batch.items()
    }


def _number_clusters(batch: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """In a table, one id is one event unless its rows fall into clusters in time."""
    numbered = {}
    for name, frame in batch.items():
        unit = pl.lit(0, pl.Int64)
        if name == "origins":
            unit = pl.when(pl.col("source_id").is_null()).then(pl.int_range(pl.len())).otherwise(unit)
        frame = frame.with_columns(unit=unit)
        numbered[name] = _split_in_time(frame, name == "picks") if "time" in frame else frame
    return numbered


def _split_in_time(rows: pl.DataFrame, are_picks: bool) -> pl.DataFrame:
    key = ["agency", "source_id"]
    spans = rows.group_by(key).agg(span=pl.col("time").max() - pl.col("time").min())
    spread = spans.filter(pl.col("span") > APART, pl.col("source_id").is_not_null())
    if spread.is_empty():
        return rows
    rows = rows.with_row_index("row")
    wide = rows.join(spread, key, "semi").sort(*key, "time", nulls_last=True)
    wide = wide.with_columns(pause=pl.col("time").diff().over(key))
    breaks = (pl.col("pause") > APART).fill_null(False)
    if are_picks:
        # A pause among picks may be a later phase or a mistyped time. It parts two events only if
        # a station reads a phase again after it, or if two groups of picks lie very far apart.
        wide = wide.with_columns(cluster=breaks.cum_sum().over(key))
        again = pl.col("cluster") > pl.col("cluster").min().over(*key, "station", "phase")
        wide = wide.with_columns(again=again, size=pl.len().over(*key, "cluster"))
        groups = pl.min_horizontal("size", pl.col("size").shift().over(key)) > 1
        breaks &= pl.col("again").any().over(*key, "cluster") | ((pl.col("pause") > LONGEST_TRAVEL) & groups)
    units = wide.select("row", unit=breaks.fill_null(False).cum_sum().over(key).cast(pl.Int64))
    return rows.update(units, on="row").drop("row")


def _spans(batch: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """One row per event of the batch: its span of time, and the id that it would like."""
    nothing = record_schema("origins").empty().with_columns(unit=pl.lit(0, pl.Int64))
    time, has_event = pl.col("time"), pl.col("source_id").is_not_null()
    picks = batch.get("picks", nothing)
    grouped = picks.filter(has_event | (pl.col("block").is_not_null() if "block" in picks else False))
    from_picks = grouped.group_by(_UNIT, maintain_order=True).agg(
        start=time.min(), end=time.max(), first_pick_time=time.min(), n_picks=pl.len()
    )
    if (from_picks["end"] - from_picks["start"] > LONGEST_TRAVEL).any():  # Some time is mistyped.
        near_the_rest = time.filter((time - time.quantile(0.5, "lower")).abs() <= LONGEST_TRAVEL)
        spans = grouped.group_by(_UNIT, maintain_order=True).agg(
            start=near_the_rest.min(), end=near_the_rest.max()
        )
        from_picks = from_picks.with_columns(spans["start"], spans["end"])
    from_origins = (
        batch.get("origins", nothing)
        .group_by(_UNIT, maintain_order=True)
        .agg(pl.col("latitude", "longitude").first(), start=time.min(), end=time.max(), n_origins=pl.len())
    )
    units = (
        pl.concat([from_origins, from_picks], how="diagonal")
        .group_by(_UNIT, maintain_order=True)
        .agg(
            pl.col("start", "first_pick_time", "latitude", "longitude").min(),
            pl.col("end").max(),
            pl.col("n_picks", "n_origins").sum(),
        )
    )
    wishes = units["source_id"].clone()
    nameless = wishes.is_null().arg_true()
    if len(nameless):
        wishes.scatter(nameless, _content_ids(units[nameless]))
    return units.with_columns(wish=wishes)


def _content_ids(units: pl.DataFrame) -> list[str]:
    ids = []
    for time, latitude, longitude in units.select("start", "latitude", "longitude").iter_rows():
        content = hashlib.sha256(f"{time} {latitude} {longitude}".encode()).hexdigest()
        ids.append(f"{time:%Y%m%d-%H%M%S}-{content[:4]}" if time else f"undated-{content[:4]}")
    return ids


def _same_id(units: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Known reports with a unit's agency and id, at about its time."""
    namesakes = known.filter(pl.col("wish").is_in(units["wish"].implode()))
    pairs = units.join(namesakes, ["agency", "wish"], suffix="_known")
    after, before = pl.col("start") - pl.col("end_known"), pl.col("start_known") - pl.col("end")
    distance = pl.max_horizontal(after, before)
    picks_of_origin = (pl.col("n_origins") == 0) & (pl.col("n_picks_known").sum().over("report_id") == 0)
    origin_of_picks = (pl.col("n_picks") == 0) & (pl.col("n_origins_known").sum().over("report_id") == 0)
    travelled = (picks_of_origin & (after == distance)) | (origin_of_picks & (before == distance))
    near = (distance <= pl.when(travelled).then(LONGEST_TRAVEL).otherwise(APART)).fill_null(True)
    return pairs.filter(near).select("place", "report_id", distance=distance)


def _same_first_pick(units: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Known reports that a block of picks without any id revises."""
    nameless = pl.col("source_id").is_null() & pl.col("first_pick_time").is_not_null()
    earlier = known.filter(nameless).select("agency", "report_id", known_time="first_pick_time")
    pairs = (
        units.filter(nameless)
        .sort("first_pick_time")
        .join_asof(
            earlier.sort("known_time"),
            left_on="first_pick_time",
            right_on="known_time",
            by="agency",
            strategy="nearest",
            tolerance=SAME_FIRST_PICK,
            check_sortedness=False,
        )
    )
    distance = (pl.col("first_pick_time") - pl.col("known_time")).abs()
    return pairs.drop_nulls("report_id").select("place", "report_id", distance=distance)
