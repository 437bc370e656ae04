"""What `design` writes keeps an independent plant safe, and lets it go where it is safe to."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from backup_cbf_ros.analysis.cautions import tethers
from backup_cbf_ros.cli.main import main
from support.contract_cases import OWN, SHIPPED, Case
from support.contract_loop import assert_safe, bang_bang, constant, drive, full_commands, switching
from support.contract_plants import Written

SOURCES = {**OWN, **SHIPPED} | {p.stem: p for p in Path(__file__).parent.glob("systems/*.yaml")}
# Seconds of a trip, the plant's step, and the start.
TRIPS = {
    "segway": (5.0, 0.0025, (0, 0, 0, 0)),
    "cart_pole": (5.0, 0.005, (0, 0, 0, 0)),
    "double_integrator": (10.0, 0.01, (0, 0)),
    "lane_keeping": (8.0, 0.01, (0, 5, 0)),
    "fixed_wing": (40.0, 0.025, (0, 0, 100, 20, 0, 0, 0)),
    "levitator": (0.3, 0.0005, (0.01, 0, 0.99)),
    "unicycle": (10.0, 0.01, (0, 0, 0, 0.1)),
}


@dataclass
class Designed(Case):
    written: Path = Path()

    @property
    def path(self):
        return self.written

    @functools.cached_property
    def plant(self):
        return Written(SOURCES[self.name])


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    @functools.cache
    def design(name):
        path = tmp_path_factory.mktemp(name) / "designed.yaml"
        assert main(["design", str(SOURCES[name]), "-o", str(path)]) == 0
        return Designed(name, *TRIPS[name], written=path)

    return design


@pytest.mark.parametrize("name", TRIPS)
def test_it_has_no_tether_and_withstands_hostile_drivers(designed, name):
    case = designed(name)
    assert tethers(case.filter()) == []
    safety, drivers = case.filter(), [*map(constant, full_commands(case)[:2]), bang_bang(case)]
    for driver in drivers:
        assert_safe(case, drive(case, safety, driver))
    assert min(drive(case, safety, each, filtered=False).closest.min() for each in drivers) < 0


def rider(speed):
    def command(time, state):
        _, v, phi, omega = state
        return [np.clip(0.97 * speed + 8 * (v - speed) + 60 * phi + 14 * omega, -20, 20)]

    return command


def test_the_segway_reverses_freely_and_comes_up_to_the_wall(designed):
    case = designed("segway")
    away = drive(case, case.filter(), rider(-0.7), seconds=12)
    assert away.states[-1, 0] < -7 and away.modes == {"pass"}
    toward = drive(case, case.filter(), rider(1.0), seconds=8)
    assert_safe(case, toward)
    assert toward.states[-1, 0] > 1.9


def test_the_double_integrator_gets_nearly_all_that_any_policy_could(designed):
    places, speeds = np.meshgrid(np.linspace(-2, 9.9, 20), np.linspace(0, 5, 20))
    states = np.column_stack([places.ravel(), speeds.ravel()])
    room = 10 - states[:, 0] - states[:, 1] ** 2 / 2
    is_allowed = designed("double_integrator").filter().barrier(states) >= 0
    assert is_allowed[room > 0.1].all() and not is_allowed[room < 0].any()


def test_the_fixed_wing_cruises_untouched_and_circles_inside_its_fence_on_a_fault(designed):
    case, level = designed("fixed_wing"), constant([1.6, 1.0, 0.0])
    westward = (0, 0, 100, 20, 0, math.pi, 0)
    trip = drive(case, case.filter(), level, start=westward, seconds=30)
    assert_safe(case, trip)
    assert {result.mode.value for result in trip.results[:300]} == {"pass"}
    assert trip.states[:, 0].min() < -450
    lost = drive(case, case.filter(), constant([math.nan] * 3), start=tuple(trip.states[-1]))
    assert_safe(case, lost)
    assert np.ptp(lost.states[:, 5]) > 2 * math.pi


def test_a_disturbed_system_is_held_and_says_why(tmp_path, capsys):
    source, path = tmp_path / "windy.yaml", tmp_path / "designed.yaml"
    source.write_text(SHIPPED["lane_keeping"].read_text() + "    system.disturbance.Y: 0.1\n")
    assert main(["design", str(source), "-o", str(path)]) == 0
    assert "makes a free state drift" in capsys.readouterr().out
    case = Designed("lane_keeping", *TRIPS["lane_keeping"], disturbance={"Y": 0.1}, written=path)
    trip = drive(case, case.filter(), constant([0.0, 0.5]), wind=switching(case))
    assert_safe(case, trip)
    assert trip.states[:, 0].max() > 1.4
