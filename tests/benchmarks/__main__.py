"""Print the speed goals as ratios beside the peers that are installed. Run it on a quiet machine.

Each module of this folder that lists `GOALS` is an area. A goal takes the `Settings` and yields `Row`s.
"""

import argparse
import importlib
import os
import re
from pathlib import Path

# Before NumPy loads, and for the peers that inherit it.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")


def find_areas():
    """Real problems come first."""
    modules = [path for path in Path(__file__).parent.glob("*.py") if re.search(r"^GOALS\b", path.read_text(), re.M)]
    return sorted((path.stem for path in modules), key=lambda area: (area != "real", area))


def folder(text):
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text).resolve()


def main():
    from harness import HEADER, PeerMissing, Settings

    areas = find_areas()
    parser = argparse.ArgumentParser(prog="python tests/benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"areas ({', '.join(areas)}) or single goals, as area.goal")
    parser.add_argument("--seeds", type=int, default=len(Settings.seeds), help="the number of seeds")
    parser.add_argument("--patience", type=float, default=Settings.patience, help="the least seconds that a peer gets")
    parser.add_argument("--data", type=folder, help="real problems, as NAME.csv or NAME.csv.gz with the response last")
    parser.add_argument("--beside", type=folder, help="a folder that holds another compiled `bestsubset` package")
    arguments = parser.parse_args()
    if arguments.beside and not (arguments.beside / "bestsubset").is_dir():
        parser.error(f"{arguments.beside} holds no bestsubset package")
    settings = Settings(tuple(range(arguments.seeds)), arguments.patience, arguments.data, arguments.beside)
    print(HEADER)
    for name in arguments.names or areas:
        area, _, only = name.partition(".")
        goals = importlib.import_module(area).GOALS if area in areas else []
        goals = [goal for goal in goals if only in ("", goal.__name__)]
        if not goals:
            parser.error(f"unknown name {name!r}")
        for goal in goals:
            try:
                for row in goal(settings):
                    print(row, flush=True)
            except PeerMissing as peer:
                print(f"| {area}.{goal.__name__} | | | | | | skipped: needs {peer} |", flush=True)


if __name__ == "__main__":
    main()
