"""rosbag2 recordings: storage, topics, clocks and damage."""

import shutil

import numpy as np
import pytest

from backup_cbf_ros.config import load_config
from backup_cbf_ros.replay.records import LogError
from support import bags
from support.bags import assert_acts_only_near_the_wall, drive_messages, make, play, write_bag
from support.config_files import CART, write
from support.ground import robot
from support.rooms import CLOUD, configured

FROM_TF = {"scan.mount": None, "scan.timeout": 0.5}


def without(entries, topic):
    return [entry for entry in entries if entry[0] != topic]


@pytest.mark.parametrize(("storage", "suffix"), [("MCAP", "mcap"), ("SQLITE3", "db3")])
@pytest.mark.parametrize("name", ["", "metadata.yaml", "drive.{}"])
def test_either_storage_by_its_folder_or_a_file(tmp_path, storage, suffix, name):
    bag = write_bag(tmp_path / "drive", drive_messages(), storage)
    trace, notes = play(bag / name.format(suffix), configured(FROM_TF))
    assert_acts_only_near_the_wall(trace)
    assert notes == ["state: /odom, cmd_in: /cmd_vel, scan: /lidar"]


def test_clouds(tmp_path):
    bag = write_bag(tmp_path / "drive", drive_messages(bags.point_cloud))
    assert_acts_only_near_the_wall(play(bag, configured(FROM_TF, CLOUD))[0])


def test_stamped_commands_or_none_at_all(tmp_path):
    entries = without(drive_messages(), "/cmd_vel")
    trace, notes = play(write_bag(tmp_path / "none", entries), configured(FROM_TF))
    assert_acts_only_near_the_wall(trace)
    assert "driven velocity" in notes[-1]
    for time in bags.TIMES:
        header, twist = bags.header(0.0, ""), bags.twist(0.45)
        entries.append(
            ("/go", time, make("geometry_msgs/TwistStamped", header=header, twist=twist))
        )
    bag = write_bag(tmp_path / "stamped", entries)
    assert play(bag, configured(FROM_TF))[0]["asked"][10, 0] == 0.45
    assert play(bag, configured(FROM_TF), cmd_in="none")[0]["asked"][10, 0] == 0.5


def test_simulated_stamps_in_a_bag_recorded_on_the_wall_clock_at_half_speed(tmp_path):
    entries = [(topic, 2 * time, message) for topic, time, message in drive_messages(start=5.0)]
    trace, notes = play(write_bag(tmp_path / "drive", entries), configured(FROM_TF))
    assert_acts_only_near_the_wall(trace)
    assert "stamps" in notes[-1]


def test_simulated_stamps_that_start_at_zero(tmp_path):
    bag = write_bag(tmp_path / "drive", drive_messages(start=0.0))
    times = (trace := play(bag, configured(FROM_TF))[0])["time"][:, 0]
    assert set(np.array(trace.modes)[(times > 0.15) & (times < 2.4)]) == {"pass"}


def test_faults_in_the_log_show_as_causes_and_an_idle_robot_does_not(tmp_path):
    gaps = {"/lidar": (0.5, 1.5), "/cmd_vel": (1.6, 9.0)}
    entries = [
        (topic, time, message)
        for topic, time, message in drive_messages()
        if not gaps.get(topic, (9, 9))[0] < time < gaps.get(topic, (9, 9))[1]
    ]
    trace, _ = play(write_bag(tmp_path / "late", entries), configured(FROM_TF))
    assert trace.causes[25] == "scan is stale" and trace.causes[50] == "the command is late"
    entries.append(("/cmd_vel", 1.7, bags.twist(0.0)))
    trace, _ = play(write_bag(tmp_path / "idle", entries), configured(FROM_TF))
    assert (trace.modes[50], trace.causes[50]) == ("idle", "")


def test_a_car_takes_its_steering_from_the_yaw_rate(tmp_path):
    config = robot("f1tenth", {"scan.mount": [0, 0, 0, 0, 0, np.pi / 2], "filter.compile": False})
    entries = [entry for entry in drive_messages() if entry[1] < 1]
    trace, _ = play(write_bag(tmp_path / "drive", entries), config)
    assert trace.modes[-1] == "pass" and trace["sent"][-1].tolist() == [0.5, 0.0]


def test_any_system_can_be_replayed_from_arrays(tmp_path):
    def array(*values):
        layout = make("std_msgs/MultiArrayLayout", dim=[], data_offset=0)
        return make("std_msgs/Float64MultiArray", layout=layout, data=np.array(values))

    entries = [("/state", time, array(time**2 / 2, time)) for time in bags.TIMES[:22]]
    config = load_config(write(tmp_path, CART))
    with pytest.raises(LogError, match="no commands"):
        play(write_bag(tmp_path / "states", entries), config)
    entries += [("/push", time, array(1.0)) for time in bags.TIMES[:22]]
    trace, _ = play(write_bag(tmp_path / "both", entries), config)
    assert (trace.causes[10], trace.causes[-1]) == ("", "ahead")


@pytest.mark.parametrize(
    ("topics", "words"),
    [
        ({}, "state could be /odom or /odom2: choose with --topic state=/odom"),
        ({"state": "/odon"}, "Did you mean '/odom'"),
        ({"state": "/lidar"}, "holds sensor_msgs/msg/LaserScan"),
        ({"stat": "/odom"}, "Did you mean 'state'"),
    ],
)
def test_a_doubtful_topic_is_never_guessed(tmp_path, topics, words):
    bag = write_bag(tmp_path / "drive", [*drive_messages(), ("/odom2", 0.0, bags.odometry(9, 1))])
    with pytest.raises(LogError, match=words):
        play(bag, configured(FROM_TF), **topics)
    assert_acts_only_near_the_wall(play(bag, configured(FROM_TF), state="odom")[0])


def test_a_missing_sensor_is_named_with_what_the_bag_has(tmp_path):
    bag = write_bag(tmp_path / "drive", without(drive_messages(), "/lidar"))
    with pytest.raises(LogError, match=r"no sensor_msgs/msg/LaserScan messages for scan.*/odom"):
        play(bag, configured())


@pytest.mark.parametrize(("storage", "suffix"), [("MCAP", "mcap"), ("SQLITE3", "db3")])
def test_a_damaged_bag_replays_or_is_refused(tmp_path, storage, suffix):
    entries = [entry for entry in drive_messages() if entry[1] < 0.5]
    whole = (write_bag(tmp_path / "drive", entries, storage) / f"drive.{suffix}").read_bytes()
    shutil.rmtree(tmp_path / "drive")
    rng, config, refused = np.random.default_rng(3), configured(), 0
    for case in range(24):
        data = np.frombuffer(whole, np.uint8).copy()
        data[rng.integers(len(data), size=20)] = rng.integers(256, size=20)
        cut = rng.integers(len(data)) if case % 4 == 0 else None
        try:
            trace, _ = play(write(tmp_path, data[:cut].tobytes(), f"{case}.{suffix}"), config)
            assert np.isfinite(trace["sent"]).all()
        except LogError:
            refused += 1
    assert refused >= 6


def test_a_warning_of_the_filter_is_noted_once(tmp_path):
    entries = drive_messages()
    for topic, _, message in entries:
        if topic == "/odom":
            message.twist.twist.linear.x = 0.0
    _, notes = play(write_bag(tmp_path / "drive", entries), configured(FROM_TF))
    assert sum("disagrees with its poses" in note for note in notes) == 1


def test_a_command_that_repeats_its_stamp_is_a_fault_as_in_the_node(tmp_path):
    entries = without(drive_messages(), "/cmd_vel")
    header = bags.header(bags.START, "")
    command = make("geometry_msgs/TwistStamped", header=header, twist=bags.twist(0.45))
    entries += [("/go", time, command) for time in bags.TIMES]
    trace, _ = play(write_bag(tmp_path / "drive", entries), configured(FROM_TF))
    assert any("repeats a stamp" in reason for reason in trace.reasons)
