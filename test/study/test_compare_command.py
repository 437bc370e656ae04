"""`backup-cbf compare`, as a user runs it, on small grids."""

import csv
import re
import subprocess
import sys

import pytest
from PIL import Image

from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config.shipped import shipped_configs

LEAK = """
/**:
  ros__parameters:
    system:
      states: ["x"]
      inputs: ["u"]
      dynamics: {x: "x + u"}
      input_min: [-1.0]
      input_max: [1.0]
      ranges: {x: [-2.0, 2.0]}
    safe_set: {high: "2 - x", low: "2 + x"}
    backup:
      policy: {u: "-clip(3 * x, -0.5, 0.5)"}
      terminal_set: {near: "0.01 - x**2"}
      horizon: 6.0
"""


def need_extra():
    for package in ("cvxpy", "hj_reachability"):
        pytest.importorskip(package, reason="needs the [study] extra")


def table(folder, title):
    """The rows of the report's table that starts so, by their labels."""
    sections = (folder / "report.txt").read_text().split("\n\n")
    section = next(text for text in sections if text.startswith(title))
    rows = [re.split(r"  +", line.strip()) for line in section.splitlines()[2:]]
    return {label: [_number(cell) for cell in cells] for label, *cells in rows}


def _number(cell):
    return None if cell == "-" else float(cell.rstrip("% ms"))


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    need_extra()
    folder = tmp_path_factory.mktemp("paper")
    assert main(["compare", "--grid", "21", "-o", str(folder)]) == 0
    return folder


def test_hj_holds_the_backup_set_which_holds_sos_by_volume(paper):
    share = {label: row[0] for label, row in table(paper, "Lane keeping: ").items()}
    assert share["HJ"] == pytest.approx(0.691, abs=0.015)
    assert share["HJ"] > share["backup CBF"] > share["SOS"] > share["SOS within the limits"] > 0
    assert share["backup CBF, aggressive"] >= 0.97 * 0.691


def test_the_aeroplanes_danger_set_is_within_a_tenth_of_hjs(paper):
    assert 100 < table(paper, "The aeroplane")["backup CBF"][1] < 110


def test_every_cell_that_breaks_an_inclusion_is_listed_with_its_cause(paper):
    with (paper / "inclusion.csv").open() as file:
        rows = list(csv.DictReader(file))
    counts = re.findall(r"^(.*): (\d+) of \d+ cells", (paper / "report.txt").read_text(), re.M)
    assert {claim: sum(row["claim"] == claim for row in rows) for claim, _ in counts} == {
        claim: int(count) for claim, count in counts
    }
    assert dict(counts)["both backup sets inside the exact set"] == "0"
    assert dict(counts)["SOS within the limits inside the backup set"] == "0"
    causes = {row["reason"] for row in rows if row["claim"] == "the SOS set inside the backup set"}
    assert causes == {"safe only with the input limits lifted, as the SOS program has them"}


@pytest.mark.parametrize("run", ["Double integrator in", "Lane keeping, alpha = 5"])
def test_the_classic_cbfs_turn_infeasible_where_ours_does_not(paper, run):
    rows = table(paper, run)
    for name in ("plain CBF", "high-order CBF"):
        assert rows[name][0] > 0 > rows[name][1]
    assert rows["backup CBF"][0] == 0 <= rows["backup CBF"][1]
    assert abs(rows["HJ"][1]) < 0.1


def test_the_papers_figures_and_timing_table_are_all_there(paper):
    pictures = list(paper.glob("*.png"))
    assert len(pictures) == 7
    for picture in pictures:
        with Image.open(picture) as image:
            assert (image.convert("HSV").getchannel("S").getextrema()[1]) > 200  # a set's colour
    times = table(paper, "Computation time")
    assert None not in times["lane keeping"] + times["quadrotor"][5:]


def test_a_users_timid_policy_is_measured_and_no_result_is_replaced(tmp_path, monkeypatch, capsys):
    need_extra()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "le$^$ak.yaml").write_text(LEAK)
    assert main(["compare", "le$^$ak.yaml"]) == 0
    assert "Hamilton-Jacobi 100%" in capsys.readouterr().err
    folder = tmp_path / "le$^$ak_study"
    rows = table(folder, "le$^$ak: ")
    # Full input holds |x| < 1, and the policy's half of it holds |x| < 0.5.
    assert [rows["HJ"][0], rows["backup CBF"][0]] == pytest.approx([0.5, 0.25], abs=0.02)

    (folder / "report.txt").write_text("my notes")
    assert main(["compare", "le$^$ak.yaml"]) == 2
    assert "--force" in capsys.readouterr().err
    assert (folder / "report.txt").read_text() == "my notes"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--grid", "5000"], "GB of memory"),
        (["double_integrator", "--grid", "9" * 400], "GB of memory"),
        (["--grid", "-3"], "at least 7"),
        ([str(shipped_configs()["quadrotor"])], "at most 4 states"),
    ],
)
def test_too_much_is_refused_before_a_solver_is_loaded(tmp_path, arguments, message):
    script = (
        "import sys; sys.modules['jax'] = sys.modules['cvxpy'] = None\n"
        "from backup_cbf_ros.cli.main import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", script, "compare", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())
