"""Drive a Panda and a UR5 in MuJoCo, and print Markdown."""

import argparse
import itertools
import os
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs" / "arms.md"
_MOVES = 20


def _columns():
    from benchmarks.arm.episode import Link
    from benchmarks.arm.robots import ROBOTS

    for robot, by_position in itertools.product(ROBOTS.values(), (False, True)):
        link = Link(by_position=by_position)
        title = f"{robot.name} by {'position' if by_position else 'velocity'}"
        yield title, robot, link, robot.filter(link.values())


def reckless(episodes: int) -> str:
    from benchmarks.arm import peers
    from benchmarks.arm.trials import move_time, reckless_episode
    from benchmarks.report import Report

    rules = {
        "no filter": peers.no_filter,
        "Servo's rule, with its defaults": peers.servo(),
        "Servo's rule, widened to 15 cm from the scene": peers.servo(0.15),
        "first-order CBF, α = 10": peers.first_order(10.0),
        "first-order CBF, α = 2": peers.first_order(2.0),
        "this filter": None,
    }
    columns = list(_columns())
    report = Report((f"failures in {episodes}; time of safe moves", *(c[0] for c in columns)))
    moves = range(min(_MOVES, episodes))
    plain = [[move_time(peers.no_filter, *c[1:3], seed) for seed in moves] for c in columns]
    for name, rule in rules.items():
        cells = []
        for (_, robot, link, safety), times in zip(columns, plain, strict=True):
            who = rule or safety
            failed = sum(reckless_episode(who, robot, link, s).failed for s in range(episodes))
            slowest = 1.0
            if rule is not peers.no_filter:
                slowest = max(move_time(who, robot, link, seed) / times[seed] for seed in moves)
            cells.append(f"{failed}; " + (f"{slowest:.2f}" if slowest < 100 else "over 4 s"))
        report.add(name, *cells)
    return str(report)


def manners(episodes: int) -> str:
    from benchmarks.arm.trials import leave, slide
    from benchmarks.report import Report

    titles, cells = [], []
    for title, robot, link, safety in _columns():
        slid, (least, last, _) = slide(safety, robot, link), leave(safety, robot, link)
        titles.append(title)
        cells.append(
            (
                f"{1e3 * slid.closest:.0f} to {1e3 * slid.farthest:.0f}",
                f"{slid.speed:.0%}",
                f"{slid.leaving:.2f}",
                f"{1e3 * least:.1f}; {1e3 * last:.0f}",
            )
        )
    rows = (
        "gap while it slides, mm",
        "speed along the table, of that asked for",
        "time to rise by 15 cm at full speed, against no filter",
        "from a start 4 mm away: least gap; gap after the pull, mm",
    )
    return str(Report(("at a table", *titles), list(zip(rows, *cells, strict=True))))


def main() -> None:
    sections = {"reckless": reckless, "manners": manners}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.arm", description=__doc__)
    parser.add_argument("section", choices=[*sections, "picture"])
    parser.add_argument("--episodes", type=int, default=100, help="for each arm and interface")
    parser.add_argument("--write", action="store_true", help="also refresh docs/arms.md")
    args = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy loads
    from benchmarks.arm.picture import picture
    from benchmarks.report import refreshed

    if args.section == "picture":
        picture(PAGE.with_name("images") / "arm.png" if args.write else Path("arm.png"))
        return
    print(text := sections[args.section](args.episodes))
    if args.write:
        PAGE.write_text(refreshed(PAGE.read_text("utf-8"), args.section, text), "utf-8")


if __name__ == "__main__":
    main()
