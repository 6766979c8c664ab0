"""What every reader promises, whatever its format."""

import gzip
import random

import pytest

from kgtcat.errors import KgtcatError
from kgtcat.formats import registry
from kgtcat.formats.base import Reading, ReadOptions
from kgtcat.formats.source import Source
from kgtcat.schema import record_schema
from tests.formats.samples import SAMPLES

pytestmark = pytest.mark.parametrize("name", SAMPLES)


@pytest.fixture
def sample(name):
    return SAMPLES[name]


@pytest.fixture
def content(sample, data):
    return sample.content(data)


@pytest.fixture
def read(sample, tmp_path):
    def frames_of(content, **options):
        path = tmp_path / "file"
        path.write_bytes(content)
        reading = Reading(Source(path, "file"), ReadOptions(**sample.options | options))
        return reading, [(name, frame) for batch in registry.read(reading) for name, frame in batch.items()]

    return frames_of


def rows(frames):
    return [(name, frame.rows()) for name, frame in frames]


def count(frames, records):
    return sum(frame.height for name, frame in frames if name == records)


def garbled(content, rng):
    """The content after one accident of copying or editing."""
    lines = content.splitlines(keepends=True)
    line, place = rng.randrange(len(lines)), rng.randrange(len(content))
    accidents = (
        content[:place] + rng.randbytes(3) + content[place + 3 :],
        content[:place] + bytes([rng.choice(b'0123456789-.,;"<e \t\n')]) + content[place + 1 :],
        content[:place] + b"9" * 12 + content[place:],
        content[:place] + content[place + rng.randrange(1, 40) :],
        b"".join(lines[:line] + lines[line + 1 :]),
        b"".join(rng.sample(lines, len(lines))),
    )
    return rng.choice(accidents)


def test_it_is_known_by_content_and_gives_records_of_the_schemas(sample, content, read):
    reading, frames = read(content)
    assert reading.format == sample.format
    assert any(name != "remarks" for name, _ in frames)
    for name, frame in frames:
        assert dict(frame.drop("block", strict=False).schema) == record_schema(name).dtypes
        assert set(frame["source_file"]) == {"file"}
        if sample.is_text and name in ("picks", "origins", "stations", "blasts", "models"):
            assert frame["source_line"].null_count() == 0
            assert frame["source_line"].is_between(1, len(content.splitlines())).all()


def test_saving_it_another_way_changes_no_record(sample, content, read):
    reading, frames = read(content)
    forms = {"gzip": gzip.compress(content)} if registry.detect(reading).keeps_bytes else {}
    if sample.is_text:
        text = content.decode().replace("\r\n", "\n")
        forms |= {"Windows": text.replace("\n", "\r\n").encode("utf-8-sig"), "UTF-16": text.encode("utf-16")}
    assert [form for form, saved in forms.items() if rows(read(saved)[1]) != rows(frames)] == []


def test_cut_off_it_gives_no_more_than_it_held_or_one_message(content, read):
    whole = read(content)[1]
    for share in (0, 0.02, 0.37, 0.71, 0.99):
        try:
            frames = read(content[: int(share * len(content))])[1]
        except KgtcatError as error:
            assert error.file == "file" and error.remedy
        else:
            assert all(count(frames, name) <= count(whole, name) for name in ("picks", "stations", "blasts"))


def test_garbled_it_gives_records_or_one_message(name, sample, content, read):
    rng = random.Random(name)
    for attempt in range(6):
        try:
            read(garbled(content, rng), format=sample.format, skip_bad_rows=attempt % 2 == 1)
        except KgtcatError as error:
            assert error.file == "file" and error.remedy
            assert len(str(error).splitlines()) == 2
