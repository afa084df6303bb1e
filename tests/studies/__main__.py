"""Print the papers' simulation tables: our figures, their standard errors and the published ones."""

import argparse
import importlib
from pathlib import Path

RUNS = {"shao": 10_000, "bess": 100, "jin_goh": 2_000, "selective": 2_000, "defaults": 100}
"""As published, where there is a paper."""


def main():
    parser = argparse.ArgumentParser(prog="python tests/studies", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(RUNS)}; by default all")
    parser.add_argument("--runs", type=int, help="by default as many as in each paper")
    parser.add_argument("--design", type=Path, help="a CSV file of Shao's 40 rows, with the columns x2 to x5")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(RUNS):
        parser.error(f"unknown study {min(unknown)!r}")
    if arguments.design is not None and not arguments.design.is_file():
        parser.error(f"there is no file {arguments.design}")
    for name in arguments.names or RUNS:
        runs = arguments.runs or RUNS[name]
        if name == "shao" and arguments.design is None:
            print("\nshao: skipped. Name the file of its design with --design.")
            continue
        table = importlib.import_module(name).run(runs, *([arguments.design] if name == "shao" else []))
        print(f"\n{name}, {runs:,} runs\n{table.to_string(index=False, float_format='{:.4g}'.format)}", flush=True)


if __name__ == "__main__":
    main()
