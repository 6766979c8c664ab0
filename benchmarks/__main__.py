"""Run the benchmarks and print their table. Each `bench_*.py` has `run(scale) -> list[Row]`."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple
from pathlib import Path

from benchmarks.harness import rows_of

NAMES = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Print the table of speeds.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full size, for a quick look")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    print("| task | kgtcat | peer | ratio | target |\n|---|---|---|---|---|")
    for name in arguments.names or NAMES:
        # A process each, so that one benchmark's memory and settings do not reach the next.
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
            for row in process.submit(rows_of, name, arguments.scale).result():
                print(f"| {' | '.join(astuple(row))} |", flush=True)


if __name__ == "__main__":
    main()
