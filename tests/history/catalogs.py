"""Small catalogs of the Calaveras picks."""

import shutil

import polars as pl

from kgtcat import Catalog

KGT5 = {
    "stations": "n_stations >= 8",
    "near_station": "nearest_km <= 30",
    "coverage": "gap_deg <= 218 OR secondary_gap_deg <= 253",
}


def write_criteria(path, clauses, level_km=5, picks=""):
    conditions = "".join(f'{name} = "{condition}"\n' for name, condition in clauses.items())
    path.write_text(
        f'name = "{path.stem}"\nlevel_km = {level_km}\n[picks]\nphases = ["P"]\n{picks}\n[require]\n{conditions}'
    )
    return path


def calaveras(data, which="sparse", n_events=None):
    """The tables `picks`, `stations` and `model`, as text."""
    files = {"picks": f"picks_{which}", "stations": "stations", "model": "model"}
    tables = {
        name: pl.read_csv(data / "calaveras-locators" / f"{stem}.csv", infer_schema=False)
        for name, stem in files.items()
    }
    kept = tables["picks"]["event_id"].unique(maintain_order=True)[:n_events]
    return tables | {"picks": tables["picks"].filter(pl.col("event_id").is_in(kept.implode()))}


def written(folder, tables):
    for name, rows in tables.items():
        rows.write_csv(folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in tables]


def ingested(folder, tables):
    catalog = Catalog.init(folder)
    catalog.ingest(written(folder, tables))
    return catalog


def copied(catalog, folder):
    return Catalog(shutil.copytree(catalog.path, folder / "copy"))


def changed_where(rows, where, **values):
    return rows.with_columns(
        pl.when(where).then(pl.lit(value) if isinstance(value, str) else value).otherwise(name).alias(name)
        for name, value in values.items()
    )
