import io

import numpy as np
import obspy
import pytest

from kgtcat.formats.miniseed_records import index_records

NEW_YEAR = obspy.UTCDateTime(2021, 1, 1)


def record(channel="HHZ", rate_hz=100.0, **options):
    """Noise across the end of a leap year."""
    header = {"station": "AB", "channel": channel, "sampling_rate": rate_hz}
    header["starttime"] = NEW_YEAR - 10_000.123 / rate_hz
    trace = obspy.Trace(np.random.default_rng(0).integers(-999, 999, 20_000, np.int32), header)
    content = io.BytesIO()
    trace.write(content, "MSEED", **{"reclen": 512} | options)
    return content.getvalue()


@pytest.mark.parametrize(("rate_hz", "byteorder"), [(100.0, ">"), (0.1, "<"), (31.25, ">")])
def test_a_window_takes_few_bytes_and_holds_what_obspy_reads_from_the_whole(tmp_path, rate_hz, byteorder):
    path = tmp_path / "day"
    path.write_bytes(b"".join(record(channel, rate_hz, byteorder=byteorder) for channel in ("HHZ", "HHN")))
    start, end = NEW_YEAR - 300 / rate_hz, NEW_YEAR + 300 / rate_hz
    some = index_records(path).read("AB", "HHN", start.timestamp, end.timestamp)
    (ours,) = obspy.read(io.BytesIO(some)).slice(start, end)
    (whole,) = obspy.read(path).select(channel="HHN").slice(start, end)
    assert len(some) < path.stat().st_size / 20
    assert ours.stats.starttime == whole.stats.starttime
    assert np.array_equal(ours.data, whole.data)


@pytest.mark.parametrize(
    "content",
    [record(reclen=4096) + record()[:8192], record() + record(reclen=4096), record()[:-9], b""],
    ids=len,
)
def test_a_file_of_mixed_or_broken_records_has_no_index(tmp_path, content):
    (tmp_path / "day").write_bytes(content)
    assert index_records(tmp_path / "day") is None
