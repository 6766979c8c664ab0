"""EQcorrscan's side of bench_detect, run by its own Python: FOLDER CORES. Writes its times to peer.json."""

import json
import os
import sys
import time
from collections import defaultdict
from pathlib import Path

import obspy
from eqcorrscan.core.match_filter import match_filter
from eqcorrscan.utils.pre_processing import multi_process


def main(folder: Path, cores: int) -> None:
    plan = json.loads((folder / "plan.json").read_text())
    stream = obspy.read(str(folder / "waveforms" / "*.000.mseed"))
    stream = multi_process(stream, *plan["band_hz"], 4, plan["rate_hz"], parallel=True, num_cores=cores)
    templates = defaultdict(obspy.Stream)
    # One window a channel: for a second one, EQcorrscan would copy the continuous data.
    for name, station, _, start in (window for window in plan["windows"] if window[2] == "S"):
        first = obspy.UTCDateTime(round(start * plan["rate_hz"]) / plan["rate_hz"])
        last = first + plan["length_s"] - 1 / plan["rate_hz"]
        templates[name] += stream.select(station=station).slice(first, last).copy()
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    detections = match_filter(
        list(templates),
        list(templates.values()),
        stream,
        0.5,
        "av_chan_corr",
        2.0,
        cores=cores,
        copy_data=False,
    )
    spent = {"wall_s": time.perf_counter() - wall, "cpu_s": sum(os.times()[:4]) - cpu}
    (folder / "peer.json").write_text(json.dumps(spent | {"n_detections": len(detections)}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
