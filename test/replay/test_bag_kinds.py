"""Bags as other distributions, recorders and fleets write them."""

import math
import sqlite3
from contextlib import closing

import pytest
from rosbags.rosbag2 import storage_mcap

from backup_cbf_ros.replay.records import LogError
from support import bags
from support.bags import assert_acts_only_near_the_wall, drive_messages, make, play, write_bag
from support.ground import robot
from support.rooms import CLOUD, configured

FROM_TF = {"scan.mount": None, "scan.timeout": 0.5}
BATTERY = ("/battery", 0.5, make("vendor_msgs/Battery", volts=24.0))


@pytest.mark.parametrize(("compression", "slash"), [(None, "/"), ("BZ2", ""), ("LZ4", "/")])
def test_a_ros_1_bag(tmp_path, compression, slash):
    entries = [*drive_messages()[:-1], ("/tf_static", 0, bags.mount(kind="tf/tfMessage")), BATTERY]
    entries = [(slash + topic[1:], time, message) for topic, time, message in entries]
    bag = bags.write_ros1_bag(tmp_path / "drive.bag", entries, compression)
    trace, notes = play(bag, configured(FROM_TF), state="/odom", scan="lidar")
    assert_acts_only_near_the_wall(trace)
    assert notes == ["state: /odom, scan: /lidar, cmd_in: /cmd_vel"]


def test_clouds_in_a_ros_1_bag(tmp_path):
    bag = bags.write_ros1_bag(tmp_path / "drive.bag", drive_messages(bags.point_cloud))
    assert_acts_only_near_the_wall(play(bag, configured(FROM_TF, CLOUD))[0])


@pytest.mark.parametrize("name", ["", "drive.bag.db3"])
def test_a_humble_bag_with_a_type_that_nobody_defines(tmp_path, name):
    bag = bags.write_humble_bag(tmp_path / "drive.bag", [*drive_messages(), BATTERY])
    assert_acts_only_near_the_wall(play(bag / name, configured(FROM_TF))[0])
    config = configured(
        {"command.in_type": "vendor_msgs/msg/Battery", "command.in_fields": ["volts", "amps"]}
    )
    with pytest.raises(LogError, match="does not define vendor_msgs/msg/Battery"):
        play(bag / name, config)


@pytest.mark.parametrize("write", [bags.write_humble_bag, bags.write_ros1_bag])
@pytest.mark.parametrize("stamped", [False, True])
def test_ackermann_commands(tmp_path, write, stamped):
    entries = [entry for entry in drive_messages() if entry[1] < 1 and entry[0] != "/cmd_vel"]
    rest = {"steering_angle_velocity": 1.0, "acceleration": 2.0, "jerk": 3.0}
    drive = make("ackermann_msgs/AckermannDrive", steering_angle=0.125, speed=0.25, **rest)
    for time in bags.TIMES[:10]:
        header = bags.header(bags.START + time, "")
        wrapped = make("ackermann_msgs/AckermannDriveStamped", header=header, drive=drive)
        entries.append(("/drive", time, wrapped if stamped else drive))
    config = robot("f1tenth", {"scan.mount": [0, 0, 0, 0, 0, math.pi / 2], "filter.compile": False})
    trace, _ = play(write(tmp_path / "drive.bag", entries), config)
    assert trace["asked"][-1].tolist() == [0.25, 0.125]


@pytest.mark.parametrize(
    ("storage", "compression"), [("SQLITE3", "FILE"), ("SQLITE3", "MESSAGE"), ("MCAP", "FILE")]
)
def test_a_compressed_bag_is_read_by_its_folder(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "drive", drive_messages(), storage, compression)
    assert_acts_only_near_the_wall(play(bag, configured(FROM_TF))[0])
    with pytest.raises(LogError, match="name its folder"):
        play(next(bag.glob("drive.*")), configured(FROM_TF))


def test_a_broken_definition_of_an_unrelated_topic_does_no_harm(tmp_path):
    bag = write_bag(tmp_path / "drive", [*drive_messages(), BATTERY], "SQLITE3")
    with closing(sqlite3.connect(bag / "drive.db3")) as database, database:
        database.execute(
            "UPDATE message_definitions SET encoded_message_definition = '?!' "
            "WHERE topic_type LIKE 'vendor%'"
        )
    assert_acts_only_near_the_wall(play(bag, configured(FROM_TF))[0])


def test_types_that_the_recorder_could_not_find(tmp_path, monkeypatch):
    write_schema = storage_mcap.write_schema
    monkeypatch.setattr(
        storage_mcap,
        "write_schema",
        lambda file, schema: write_schema(file, schema._replace(encoding="unknown", data="")),
    )
    bag = write_bag(tmp_path / "drive", [*drive_messages(), BATTERY])
    assert_acts_only_near_the_wall(play(bag, configured(FROM_TF))[0])


def test_a_robot_of_a_fleet_gets_its_own_transforms(tmp_path):
    entries = [(f"/robot1{topic}", time, message) for topic, time, message in drive_messages()]
    entries.append(("/robot2/tf_static", 4.04, bags.mount(yaw=-math.pi / 2)))
    bag = write_bag(tmp_path / "drive", entries)
    assert_acts_only_near_the_wall(play(bag, configured(FROM_TF))[0])
