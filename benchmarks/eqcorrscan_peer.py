"""EQcorrscan's side of bench_detect, run by its own Python: FOLDER CORES. Prints its times as JSON."""

import json
import sys
import time
from pathlib import Path

import obspy
from eqcorrscan.core.match_filter import match_filter
from eqcorrscan.utils.pre_processing import multi_process


def main(folder: Path, cores: int) -> None:
    plan = json.loads((folder / "plan.json").read_text())
    clocks = [(time.perf_counter(), time.process_time())]
    stream = obspy.read(str(folder / "waveforms" / "*.000.mseed"))
    stream = multi_process(stream, *plan["band_hz"], 4, plan["rate_hz"], parallel=True, num_cores=cores)
    templates = [
        obspy.Stream(
            [
                trace.slice(obspy.UTCDateTime(start), obspy.UTCDateTime(start + plan["length_s"] - 0.02)).copy()
                for station, start in windows
                for trace in stream.select(station=station)
            ]
        )
        for windows in plan["templates"].values()
    ]
    clocks.append((time.perf_counter(), time.process_time()))
    detections = match_filter(
        list(plan["templates"]), templates, stream, 0.5, "av_chan_corr", 2.0, cores=cores, copy_data=False
    )
    clocks.append((time.perf_counter(), time.process_time()))
    spent = {
        name: [end - begin for begin, end in zip(clocks[first], clocks[2], strict=True)]
        for name, first in (("whole", 0), ("matching", 1))
    }
    print(json.dumps(spent | {"n_detections": len(detections)}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
