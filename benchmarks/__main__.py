"""Every speed benchmark, at a tenth of its size and in full, each in a process of its own."""

import argparse
import compileall
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import psutil

import varflow
from benchmarks.harness import Result, as_table

BENCHMARKS = (
    "million_trades",
    "historical_var",
    "option_monte_carlo",
    "formula_products",
    "covariance",
    "dataset_files",
    "backfill",
    "start_up",
    "daily_flow",
    "dask_backfill",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=BENCHMARKS, help=", ".join(BENCHMARKS))
    parser.add_argument("--scale", type=float, nargs="+", default=[0.1, 1.0])
    arguments = parser.parse_args()
    # An installed package has its bytecode, so a checkout is timed with it too.
    for folder in (package := Path(varflow.__file__).parent, *package.iterdir()):
        compileall.compile_dir(folder, maxlevels=0, quiet=2)
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    memory = psutil.virtual_memory().total / 2**30
    cores = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{cores}, {memory:.0f} GB, Python {platform.python_version()}")
    results = []
    for name in arguments.names:
        for scale in arguments.scale:
            command = [sys.executable, "-m", f"benchmarks.{name}", "--json", "--scale", str(scale)]
            rows = json.loads(subprocess.check_output(command, env=environment))
            # A target is for the full size, where start-up costs are spread over the work.
            found = [Result(**row | ({} if scale == 1 else {"target": None})) for row in rows]
            print(*as_table(found).splitlines()[2:], sep="\n", file=sys.stderr, flush=True)
            results += found
    print(as_table(results))


main()
