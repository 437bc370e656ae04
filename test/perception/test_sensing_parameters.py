"""Which keys turn a sensor on, and which are refused."""

import pytest

from backup_cbf_ros.config import load_config
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.surroundings import build_surroundings
from support.config_files import CART, write
from support.rooms import Robot, configured

FENCE = {"scan.mount": None, "geofence.keep_in": [-3, -3, 3, -3, 3, 3, -3, 3]}


def test_any_scan_key_turns_the_lidar_on():
    assert Robot(FENCE).world is None
    assert Robot(FENCE, {"scan.timeout": 0.2, "scan.type": "none"}).world is None
    settings = Robot(FENCE, {"scan.timeout": 0.5}).world.settings
    assert [(each.topic, each.timeout) for each in settings.sensors] == [("scan", 0.5)]
    assert settings.needs_transforms and not Robot().world.settings.needs_transforms


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scan.mount": [0, 0, 0]}, "scan.mount"),
        ({"scan.mount": [0, 0, 0, 0, 0, 15]}, "radians"),
        ({"scan.height": [1.0, 0.5]}, "low to high"),
        ({"sensors.rear.range": [3.0, 3.0]}, "sensors.rear.range"),
        ({"sensors.rear.topic": "a b"}, "topic name"),
        ({"sensors.rear.topic": "scan"}, "same topic"),
        ({"sensors.scan.timeout": 1.0}, "belong under scan"),
        ({"sensors.state.timeout": 1.0}, "another name"),
        ({"map.file": "a.yaml", "map.topic": "map"}, "choose one"),
        ({"map.topic": "a map"}, "map.topic must be a topic name"),
        ({"map.frame": "odom"}, "need map.file or map.topic"),
    ],
)
def test_contradictions_are_refused(change, words):
    with pytest.raises(ConfigError, match=words):
        configured(change)


def test_a_system_with_no_body_refuses_a_sensor_and_its_timeout(tmp_path):
    path = write(tmp_path, CART)
    left_out = {"scan.timeout": 1.0, "scan.type": "none"}
    assert build_surroundings(SafetyFilter.from_yaml(path, left_out)) is None
    with pytest.raises(ConfigError, match=r"scan\.timeout needs a ground robot"):
        load_config(path, {"scan.timeout": 1.0})
    with pytest.raises(ConfigError, match="mount needs a ground robot"):
        load_config(path, {"scan.mount": [0.0] * 6})
