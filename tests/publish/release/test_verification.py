import hashlib
import json
import random
import shutil

import polars as pl
import pytest

from kgtcat.errors import KgtcatError
from kgtcat.publish.release.verification import verify_release
from tests.formats.markup.support import read
from tests.publish.support import contents


@pytest.fixture
def copy(release, tmp_path):
    return shutil.copytree(release, tmp_path / "copy")


def reseal(folder, change=lambda package: None):
    """Mend every hash, as a forger would."""
    package = json.loads((folder / "datapackage.json").read_text())
    for resource in package["resources"]:
        resource["hash"] = "sha256:" + hashlib.sha256((folder / resource["path"]).read_bytes()).hexdigest()
    change(package)
    (folder / "datapackage.json").write_text(json.dumps(package))
    hashes = {one["path"]: one["hash"][7:] for one in package["resources"]}
    hashes["datapackage.json"] = hashlib.sha256((folder / "datapackage.json").read_bytes()).hexdigest()
    (folder / "SHA256SUMS").write_text("".join(f"{hashes[path]}  {path}\n" for path in sorted(hashes)))


def test_a_sound_release_passes_and_a_stray_file_is_only_noted(copy):
    (copy / ".DS_Store").write_text("")
    reseal(copy)
    check = verify_release(copy)
    assert (check.errors, check.n_events) == ([], 17)
    assert ".DS_Store" in check.notes[-1]


def test_one_changed_byte_or_a_lost_file_fails_and_is_named(copy):
    rng = random.Random(1)
    for path, original in contents(copy).items():
        place = rng.randrange(len(original))
        (copy / path).write_bytes(original[:place] + bytes([original[place] ^ 1]) + original[place + 1 :])
        assert str(path) in " ".join(verify_release(copy).errors)
        (copy / path).unlink()
        assert f"{path}: it is missing." in verify_release(copy).errors
        (copy / path).write_bytes(original)


def where(condition, **values):
    return lambda rows: rows.with_columns(
        pl.when(condition).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


GRADED = pl.col("origin_kind") == "graded"
FORGERIES = {
    "level": (
        "catalog",
        where(pl.col("gt_km") == 5, gt_km=2.0, gt_level=pl.lit("GT2")),
        "stated as GT2 by kgt5, but it earns GT5",
    ),
    "epicentre": ("catalog", where(GRADED, latitude=37.0), "its epicentre is not that of"),
    "origin": ("tables/origins", where(GRADED, longitude=pl.col("longitude") + 0.02), "gap_deg at"),
    "gap": ("tables/geometries", where(pl.col("gap_deg") > 221, gap_deg=200.0), "is stated as 200.0"),
    "reported gap": (
        "tables/geometries",
        where(pl.col("event_id") == "impossible", gap_deg=20.0),
        "but is 300.0",
    ),
    "distances": (
        "tables/geometries",
        where(True, site_distances_km=pl.col("site_distances_km") / 2),
        "site_distances_km at",
    ),
    "verdict": ("tables/grades", where(True, outcome=pl.lit("pass")), "stated to be pass, but is fail"),
    "station": (
        "tables/stations",
        where(True, latitude=pl.col("latitude") + 0.01),
        "a position that no station has",
    ),
    "lost picks": ("tables/graded_arrivals", lambda rows: rows.gather_every(2), "n_stations at"),
    "poor picks": ("tables/picks", where(True, weight_code=3), "which its criteria do not select"),
    "criteria": (
        "tables/criteria",
        where(True, toml=pl.col("toml").str.replace("221", "21")),
        "under kgt2 it is stated to be pass",
    ),
    "blast": ("tables/blasts", where(True, gt_km=3.0), "stated as GT0.5 by blast_log"),
    "columns": ("tables/picks", lambda rows: rows.drop("phase"), "not those of a release"),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_forged_table_fails_though_its_hashes_were_mended(copy, forgery):
    table, change, expected = FORGERIES[forgery]
    change(pl.read_parquet(copy / f"{table}.parquet")).write_parquet(copy / f"{table}.parquet")
    # As if from another kgtcat, so that regrading alone must find it.
    reseal(copy, lambda package: package["kgtcat"].update(exported_by="0.0"))
    assert expected in "\n".join(verify_release(copy).errors)


def test_a_level_forged_in_one_format_only_fails(copy):
    path = copy / "catalog.xml"
    path.write_text(path.read_text().replace(">GT5<", ">GT2<"))
    reseal(copy)
    assert verify_release(copy).errors == ["catalog.xml: it does not say what the Parquet tables say."]


def test_a_path_outside_the_release_is_not_read(copy):
    (copy.parent / "outside").write_text("mine")
    outside = {"path": "../outside", "hash": "sha256:" + hashlib.sha256(b"mine").hexdigest()}
    reseal(copy, lambda package: package["resources"].append(outside))
    assert verify_release(copy).errors == ["../outside: it lies outside the release."]


def test_a_folder_that_is_no_release_is_a_mistake_of_usage(tmp_path):
    with pytest.raises(KgtcatError, match="not a release"):
        verify_release(tmp_path)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [({"locate.robust": "maybe"}, "locate.robust cannot be"), ({"model": "../model.csv"}, "take for a file")],
)
def test_settings_that_would_spoil_later_builds_are_not_ingested(copy, setting, cause):
    reseal(copy, lambda package: package["kgtcat"]["settings"].update(setting))
    with pytest.raises(KgtcatError, match=cause):
        read(copy / "datapackage.json")


def test_a_damaged_release_is_not_ingested(copy):
    with (copy / "tables/picks.parquet").open("ab") as file:
        file.write(b"x")
    with pytest.raises(KgtcatError, match=r"picks\.parquet: it does not match its hash"):
        read(copy / "datapackage.json")
