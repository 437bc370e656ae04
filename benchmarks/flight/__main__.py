"""Fly every trial on rotorpy, and print the table of docs/multirotors.md."""

import argparse
from pathlib import Path

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.sim.figures import BLUE, RED, new_figure, save_figure
from benchmarks.flight.flights import FIELD, YARD, blowing, fenced, fly, held, stick
from benchmarks.flight.trials import trials
from benchmarks.report import Report, refreshed

DOCS = Path(__file__).resolve().parents[2] / "docs"
SETUPS = {
    "`px4`, on rotorpy's loop": ("px4", "own"),
    "`px4`, on one like PX4's": ("px4", "px4"),
    "`ardupilot`, on one like ArduPilot's": ("ardupilot", "ardupilot"),
}


def guarded(name: str, fence: list[tuple[float, float]]) -> SafetyFilter:
    return SafetyFilter.from_yaml(find_config(name), fenced(fence))


def campaign() -> Report:
    columns = (
        "file and loop",
        "air",
        "exits",
        "exits with no filter",
        "closest, m",
        "top speed, m/s",
    )
    report = Report((*columns, "rests at, m", "sliding: m/s, and m/s per s of change"))
    for title, (name, loop) in SETUPS.items():
        speed = float(guarded(name, YARD).problem.input_max[0])
        for air, wind, gusts in (("calm", 0, 0), ("5 m/s", 5, 0), ("5 ± 2 m/s", 5, 2)):
            closest, bare, fastest = [], [], 0.0
            for seed, (label, trial) in enumerate(trials(speed).items()):
                given = loop, trial.pilot, trial.seconds, trial.start
                weather = blowing(trial.outward, wind, gusts)
                flight = fly(guarded(name, trial.fence), *given, weather, seed)
                closest.append(flight.closest(trial.fence))
                bare.append(fly(None, *given, weather, seed).closest(trial.fence))
                fastest = max(fastest, flight.top_speed)
                print(f"{title}, {air}, {label}: {closest[-1]:.2f} m, and {bare[-1]:.2f} bare")
            weather = blowing(-90, wind, gusts)
            rest = fly(guarded(name, YARD), loop, held(-90, speed), 14, wind=weather)
            slide = fly(guarded(name, FIELD), loop, held(-45, speed), 15, (-55, -38, 6), weather)
            change = np.linalg.norm(np.diff(slide.commands[-250:], axis=0), axis=1).sum() / 5
            report.add(
                title,
                air,
                *(
                    f"{sum(each < 0 for each in found)} of {len(found)}"
                    for found in (closest, bare)
                ),
                f"{min(closest):.2f}",
                f"{fastest:.1f}",
                f"{rest.inside(YARD)[-200:].mean():.2f}",
                f"{slide.states[-500:, 3].mean():.1f}, {change:.2f}",
            )
    return report


def picture(path: Path) -> None:
    def pilot(time: float, state: np.ndarray) -> tuple[float, ...]:
        return stick((70, -15, -110, 200)[min(int(time / 6), 3)], 10.0)

    figure, (axis,) = new_figure(size=(7.0, 5.2))
    axis.fill(*np.transpose(YARD), color="0.95", edgecolor="black")
    for safety, colour, label in (
        (None, RED, "no filter"),
        (guarded("px4", YARD), BLUE, "filtered"),
    ):
        flight = fly(safety, "px4", pilot, 26, (-9, -6, 6), blowing(45))
        axis.plot(*flight.states[:, :2].T, color=colour, label=label)
    axis.plot(-9, -6, "o", color="black", label="start")
    axis.set(xlim=(-15, 15), ylim=(-12, 13), aspect="equal", xlabel="east (m)", ylabel="north (m)")
    axis.set_title("Full stick in four directions, in a wind of 5 m/s")
    axis.legend(loc="upper center", bbox_to_anchor=(0.72, 0.8))
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.flight", description=__doc__)
    parser.add_argument("--write", action="store_true", help="refresh the page and its picture")
    args, page = parser.parse_args(), DOCS / "multirotors.md"
    print(table := str(campaign()))
    if args.write:
        page.write_text(refreshed(page.read_text("utf-8"), "flights", table), "utf-8")
        picture(DOCS / "images" / "multirotor.png")


if __name__ == "__main__":
    main()
