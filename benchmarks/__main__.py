"""Measure speed and memory, and print Markdown. Use a quiet Linux machine."""

import argparse
import importlib
import os
import sys
from pathlib import Path

# Name -> module in sections/, where the function of that name returns a Report.
SECTIONS = {
    "race": "race",
    "quadrotor": "library",
    "multirotor": "multirotor",
    "arm": "arm",
    "back_ends": "library",
    "lidar": "lidar",
    "tracking": "tracking",
    "neighbours": "neighbours",
    "scaling": "scaling",
    "cloud": "cloud",
    "map": "maps",
    "memory": "library",
    "node": "node",
    "delay": "node",
    "jackal_node": "jackal_node",
    "soak": "node",
}
PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"any of: {', '.join(SECTIONS)}; by default all but soak, which takes ten minutes",
    )
    parser.add_argument("--write", action="store_true", help="also refresh docs/performance.md")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no section is called '{unknown[0]}': choose from {', '.join(SECTIONS)}")

    # Before NumPy loads. Spare BLAS threads only add jitter at these sizes.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from benchmarks.report import machine, refreshed

    def show(name: str, text: str) -> None:
        print(f"## {name}\n\n{text}\n", flush=True)
        if args.write:
            PAGE.write_text(refreshed(PAGE.read_text("utf-8"), name, text), "utf-8")

    if (load := os.getloadavg()[0]) > 1:
        print(f"The load average is {load:.1f}: figures may be too slow.", file=sys.stderr)
    show("machine", machine())
    for name in args.sections or [name for name in SECTIONS if name != "soak"]:
        section = getattr(importlib.import_module(f"benchmarks.sections.{SECTIONS[name]}"), name)
        show(name, str(section()))


if __name__ == "__main__":
    main()
