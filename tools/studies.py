"""Rerun the long simulation studies: python tools/studies.py [--quick] [STUDY ...].

Each writes a small table to nbs/results, which the chapters read. Every trial is simulated, and
every cell has a fixed seed: its position in its study.
"""

import argparse
import importlib
import os
import pkgutil
import tempfile
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import study
from study.runner import Runner, Tables

RESULTS = Path(__file__).resolve().parents[1] / "nbs" / "results"
HEADING = f"Simulated, with crossover_kron {version('crossover_kron')}."
STUDIES: dict[str, Callable[[Runner], Tables]] = {
    each.__name__: each
    for module in pkgutil.iter_modules(study.__path__, "study.")
    for each in getattr(importlib.import_module(module.name), "STUDIES", [])
}


def main() -> None:
    """Run the studies named, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}")
    parser.add_argument("--quick", action="store_true", help="token sizes, and nothing is kept")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="the number of workers")
    args = parser.parse_args()
    if unknown := set(args.names) - set(STUDIES):
        parser.error(f"unknown study {', '.join(unknown)}; the choices are {', '.join(STUDIES)}")
    runner = Runner(args.quick, 1 if args.quick else args.jobs)
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.names or STUDIES:
            start = time.perf_counter()
            tables = list(STUDIES[name](runner))
            seconds = time.perf_counter() - start
            for file, table in tables:
                text = table.to_csv(index=False, float_format="%.4g", lineterminator="\n")
                path = (Path(scratch) if args.quick else RESULTS) / f"{file}.csv"
                path.write_text(f"# {HEADING} The study is '{name}'.\n{text}", encoding="utf-8")
            print(f"'{name}' took {seconds:.0f} s with {runner.n_jobs} workers.", flush=True)


if __name__ == "__main__":
    main()
