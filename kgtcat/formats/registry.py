"""From paths to checked records: which files, in which format, read by whom."""

import importlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from kgtcat.errors import KgtcatError
from kgtcat.formats.base import KINDS, Batch, Format, Reading
from kgtcat.formats.checks import checked
from kgtcat.formats.source import Source
from kgtcat.formats.tables.reader import TABLE, resembles_table
from kgtcat.formats.times import check_zone

MODULES = (
    "waveform_files",
    "tables.reader",
    "criteria",
    "quakeml",
    "seiscomp",
    "stationxml",
    "release",
    "responses",
    "sacpz",
    "simulps",
    "isf",
    "nordic",
    "nlloc",
    "hypodd",
    "hypodd_model",
    "hypoinverse",
    "hypoellipse",
    "hypo71_deck",
    "hypo71",
    "velest",
    "obspy_fallback",
)
"""Modules of this package that define `FORMATS`. They are imported and asked in this order."""

RELEASE_MANIFEST = "datapackage.json"
_KIND_OF_RECORDS = {
    "picks": "picks",
    "origins": "bulletin",
    "magnitudes": "bulletin",
    "stations": "stations",
    "blasts": "blasts",
    "models": "model",
    "model_nodes": "model",
    "criteria": "criteria",
}


def formats() -> Iterator[Format]:
    for module in MODULES:
        yield from importlib.import_module(f"kgtcat.formats.{module}").FORMATS


def find_sources(paths: Sequence[Path]) -> list[Source]:
    """The files that the paths name. Folders are searched in sorted order, without hidden files."""
    sources: list[Source] = []
    for path in paths:
        with Reading(Source(path, str(path))).one_error():
            if not path.exists():
                raise KgtcatError("there is no such file or folder.", "Check the path.", str(path))
            found = list(_folder_sources(path, set())) if path.is_dir() else [Source(path, str(path))]
        if not found:
            raise KgtcatError("the folder holds no files.", "Check the path.", str(path))
        sources += found
    return sources


def _folder_sources(folder: Path, visited: set[Path]) -> Iterator[Source]:
    visited.add(folder.resolve())
    manifest = Source(folder / RELEASE_MANIFEST, str(folder / RELEASE_MANIFEST))
    if manifest.path.is_file() and any(known.sniff(manifest) for known in formats()):
        yield manifest  # A release holds the same events in several formats: its reader picks one.
        return
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_file():
            yield Source(path, str(path), in_folder=True)
        elif path.is_dir() and path.resolve() not in visited:
            yield from _folder_sources(path, visited)


def detect(reading: Reading) -> Format:
    """The file's format, by `--format` or else by its content."""
    with reading.one_error():
        found = _find_format(reading)
    if found is None:
        raise _unknown_format(reading)
    reading.format = found.name
    return found


def _find_format(reading: Reading) -> Format | None:
    options, source = reading.options, reading.source
    if options.kind not in (None, *KINDS):
        raise KgtcatError(f'there is no kind "{options.kind}".', f"Give --kind one of {', '.join(KINDS)}.")
    check_zone(options.tz)
    if name := reading.format or options.format:
        return _named_format(name)
    if not source.head.strip():
        return None
    if _is_one_line_of_text(source) and not source.in_folder:
        next(source.lines())  # An endless line is refused here, before each sniffer labours over it.
    other_kind = None
    for candidate in formats():
        if candidate.sniff(source):
            if options.kind in (None, *candidate.kinds):
                return candidate
            other_kind = other_kind or candidate
    if other_kind and not source.in_folder:
        raise reading.error(
            f"it is in the format {other_kind.name}, which holds no {options.kind}.",
            "Leave out --kind, or name the format with --format.",
        )
    return TABLE if not other_kind and resembles_table(reading) else None


def _is_one_line_of_text(source: Source) -> bool:
    """XML and JSON need no line ends."""
    lines = source.head_lines
    return len(lines) == 1 and not source.is_binary and not lines[0].lstrip().startswith(("<", "{"))


def _named_format(name: str) -> Format:
    for candidate in formats():
        if candidate.name == name.lower():
            return candidate
    names = ", ".join(sorted(candidate.name for candidate in formats()))
    raise KgtcatError(f'there is no format "{name}".', f"Give --format one of {names}.")


def _unknown_format(reading: Reading) -> KgtcatError:
    if not reading.source.head.strip():
        return reading.error("the file is empty.", "Check that it was saved or copied whole.")
    return reading.error(
        "its format is not recognised.",
        "Name the format with --format, or save it as CSV with a header row, such as "
        "event_id,station,phase,time for picks or station,latitude,longitude for stations.",
    )


def read(reading: Reading) -> Iterator[Batch]:
    """The file's records, in batches that conform to the record schemas and keep their bounds.

    A file that was met in a folder and holds nothing known yields nothing, with a note, and its
    `reading.format` stays empty.
    """
    with reading.one_error():
        found = _find_format(reading)
        if found is None and reading.source.in_folder:
            reading.notes.append("skipped: not a data file of a known format or of the kind asked for")
            return
        if found is None:
            raise _unknown_format(reading)
        reading.format = found.name
        n_records = 0
        for batch in found.read(reading):
            kept = checked(reading, _of_kind(batch, reading.options.kind))
            n_records += sum(frame.height for frame in kept.values())
            if kept:
                yield kept
    if reading.source.guessed_encoding:
        reading.note(
            f"the text is not Unicode, and was read as {reading.source.guessed_encoding}; "
            "if names look wrong, save it as UTF-8"
        )
    if not n_records and not reading.skipped:
        absence = f"holds no {reading.options.kind or 'records'}"
        if not reading.source.in_folder:
            raise reading.error(
                f"read as {found.name}, it {absence}.", "Check the file, --kind and --format."
            )
        reading.notes.append(f"skipped: it {absence}")


def _of_kind(batch: Batch, kind: str | None) -> Batch:
    return {
        name: frame
        for name, frame in batch.items()
        if kind is None or _KIND_OF_RECORDS.get(name, kind) == kind
    }
