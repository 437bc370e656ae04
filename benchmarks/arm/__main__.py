"""Drive a Panda and a UR5 in MuJoCo, and print Markdown."""

import argparse
import os
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs" / "arms.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.arm", description=__doc__)
    parser.add_argument("section", choices=["reckless", "manners", "picture"])
    parser.add_argument("--episodes", type=int, default=100, help="for each arm and interface")
    parser.add_argument("--write", action="store_true", help="also refresh docs/arms.md")
    args = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy loads
    from benchmarks.arm import tables
    from benchmarks.arm.picture import picture
    from benchmarks.report import refreshed

    if args.section == "picture":
        picture(PAGE.with_name("images") / "arm.png" if args.write else Path("arm.png"))
        return
    text = str(tables.manners() if args.section == "manners" else tables.reckless(args.episodes))
    print(text)
    if args.write:
        PAGE.write_text(refreshed(PAGE.read_text("utf-8"), args.section, text), "utf-8")


if __name__ == "__main__":
    main()
