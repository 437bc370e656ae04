"""Draw the README's picture from a real run: python scripts/draw_idea.py docs/images/idea.png"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.patches import Circle, Rectangle

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.sim.closed_loop import run_closed_loop
from backup_cbf_ros.sim.figures import BLUE, GREEN, GREY, ORANGE, new_figure, save_figure

WALL, RADIUS, ASKED = 3.0, 0.2, 1.0  # m, m and m/s, as in the shipped diff_drive


def main(path: Path) -> None:
    safety = SafetyFilter.from_yaml(find_config("diff_drive"))
    run = run_closed_loop(safety, [-1.0, 0.0, 0.0, 0.0, 0.0], [ASKED, 0.0], 9.0)
    sent = run.commands[:, 0]
    moments = {
        "There is room to stop: your command passes.": int(np.argmax(run.states[:, 0] > 0.3)),
        "The stop only just fits: it slows you.": int(np.argmax(sent < 0.6 * ASKED)),
        "At the wall: it holds you, and you may turn away.": len(sent) - 1,
    }
    figure, axes = new_figure(len(moments), size=(7.5, 4.2))
    for axis, (caption, at) in zip(axes, moments.items(), strict=True):
        stop, x = safety.backup_trajectory(run.states[at])[-1, 0], run.states[at, 0]
        colour = GREEN if sent[at] == ASKED else ORANGE
        axis.add_patch(Rectangle((WALL, -0.3), 0.08, 0.6, color=GREY))
        axis.add_patch(Circle((x, 0), RADIUS, color=colour))
        axis.add_patch(Circle((stop, 0), RADIUS, fill=False, color=BLUE, linestyle="--"))
        axis.plot([x, stop], [0, 0], color=BLUE)
        axis.text(3.2, 0, f"asked {ASKED:.1f} m/s\nsent   {sent[at]:.1f} m/s", va="center")
        if colour == GREEN:
            axis.text(
                stop + 1.3 * RADIUS, 0, "where braking now\nwould end", color=BLUE, va="center"
            )
        axis.set(xlim=(0, 4), ylim=(-0.3, 0.3), aspect="equal")
        axis.set_title(caption, loc="left", fontsize="medium")
        axis.set_axis_off()
    save_figure(figure, path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
