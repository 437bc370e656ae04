"""Live changes: all or nothing, and the same as loading the new values afresh."""

import numpy as np
import pytest

from backup_cbf_ros import ConfigError, SafetyFilter
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.config.tuning import tuned
from backup_cbf_ros.parameters.declaration import Kind
from support.config_files import BASE, CART, essence, write

STATE, PUSH = [4.0, 0.5], [1.0]


@pytest.fixture
def safety(tmp_path):
    return SafetyFilter.from_yaml(write(tmp_path, CART), {"filter.compile": False})


def nudged(config):
    """Another valid value for each live number, unset ones too."""
    has_lidar = any(key.startswith("scan.") for key in config.given)
    for key, parameter in config.declarations.items():
        value = config.values[key]
        if key.startswith("scan.") and not has_lidar:  # which would add one
            continue
        if key == "robot.radius" and not value:  # it has a polygon
            yield "robot.footprint", [0.97 * item for item in config.values["robot.footprint"]]
        elif parameter.live and parameter.kind is Kind.DOUBLE:
            yield key, value * 0.97 if value else 0.1
        elif parameter.live and parameter.kind is Kind.DOUBLE_ARRAY:
            if value:
                yield key, [item * 0.97 for item in value]
            elif key == "robot.deadband":
                yield key, [0.01] * config.problem.m


@pytest.mark.parametrize("name", shipped_configs())
def test_no_live_key_is_compiled_in(name):
    """Tuning keeps the traced functions, which is right only if a fresh trace gives the same."""
    config = load_config(shipped_configs()[name])
    changes = dict(nudged(config))
    quick, afresh = tuned(config, changes), config.updated(changes)
    assert quick.problem.held is config.problem.held
    if name == "arm":  # whose live keys are all data to its constraint
        assert quick.problem.constraints[0].margin != config.problem.constraints[0].margin
    else:
        assert quick.problem.parameters.tolist() != config.problem.parameters.tolist()
    assert essence(quick) == essence(afresh)


def test_a_derived_horizon_stays(tmp_path):
    path, weaker = write(tmp_path, BASE), {"robot.braking": 0.5}
    horizon = load_config(path).problem.model.horizon
    assert load_config(path, weaker).problem.model.horizon > horizon
    assert tuned(load_config(path), weaker).problem.model.horizon == horizon


def test_a_tuned_filter_acts_as_a_new_one(safety, tmp_path):
    changes = {"constants.wall": 4.6, "filter.alpha": 1.0, "system.input_min": [-2.0]}
    before = safety.filter(STATE, PUSH).command
    safety.tune(changes)
    safety.reset()
    fresh = SafetyFilter.from_yaml(write(tmp_path, CART), changes | {"filter.compile": False})
    after = safety.filter(STATE, PUSH).command
    assert after[0] < before[0]
    np.testing.assert_array_equal(after, fresh.filter(STATE, PUSH).command)
    assert safety.config.values == fresh.config.values


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"filter.margin": -1}, "filter.margin"),
        ({"filter.alhpa": 1}, "Did you mean 'filter.alpha'"),
        ({"constants.wal": 1}, "Did you mean 'wall'"),
        ({"constants.wall": None}, "unknown name 'wall'"),
        ({"system.input_min": [2]}, "input_min"),
        ({"filter.weights": [1, 1]}, "filter.weights"),
        ({"rate": 10}, "rate cannot change"),
        ({"safe_set.behind": "y + 9"}, "safe_set.behind cannot change"),
        ({"constants.wall": 3.0}, "safe"),
    ],
)
def test_a_refused_change_changes_nothing(safety, change, words):
    before, config = safety.filter(STATE, PUSH), safety.config
    with pytest.raises(ConfigError, match=words):
        safety.tune({"filter.alpha": 9.0} | change)
    after = safety.filter(STATE, PUSH)
    assert safety.config is config and safety.settings.alpha == 2.0
    assert (after.h, after.command[0]) == (before.h, before.command[0])


def test_a_fixed_key_may_be_set_to_what_it_is(safety):
    safety.tune({"rate": 50, "filter.alpha": 3})
    assert safety.settings.alpha == 3.0


def test_zones_come_and_go_with_no_new_trace_and_as_a_fresh_load_has_them():
    config = start = load_config(shipped_configs()["jackal"])
    spill, square = "geofence.keep_out.spill", [2.0, 2.0, 3.0, 2.0, 3.0, 3.0, 2.0, 3.0]
    for changes in (
        {f"{spill}.circle": [2.0, 0.0, 0.3], "filter.alpha": 3.0},
        {f"{spill}.circle": [], f"{spill}.polygon": square},
        {"geofence.keep_in": [-9, -9, 9, -9, 0, 9]},
        {f"{spill}.polygon": [], "geofence.keep_in": None},
    ):
        afresh = config.updated({key: value or None for key, value in changes.items()})
        config = tuned(config, changes)
        assert config.problem.held is start.problem.held
        assert (config.values, config.declarations) == (afresh.values, afresh.declarations)
        assert config.problem.constraints[0].zones == afresh.problem.constraints[0].zones
    assert config.problem.constraints[0].zones == ()
