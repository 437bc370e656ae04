"""`backup-cbf init --from`."""

import math
import shlex
from pathlib import Path

import pytest
import yaml

from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.ros_syntax import ros_objections

CART = (Path(__file__).parents[1] / "support/nav2_params.yaml").read_text(encoding="utf-8")
OURS = Path("safety_filter.yaml")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def node(name, **keys):
    return yaml.safe_dump({name: {"ros__parameters": keys}})


def cart_without(*names):
    return yaml.safe_dump({k: v for k, v in yaml.safe_load(CART).items() if k not in names})


def controller(**keys):
    return node("local_costmap", robot_radius=0.25) + node("controller_server", FollowPath=keys)


def init(*texts, options=()):
    arguments = ["init", *options]
    for number, text in enumerate(texts):
        Path(f"nav{number}.yaml").write_text(text, encoding="utf-8")
        arguments += ["--from", f"nav{number}.yaml"]
    return main(arguments)


def values_from(*texts, options=()):
    assert init(*texts, options=[*options, "--force"]) == 0
    assert ros_objections(OURS) == []
    return load_config(OURS).values


def holds(values, expected):
    assert {key: values.get(key) for key in expected} == expected


def launch_arguments():
    (line,) = (line for line in OURS.read_text().splitlines() if " ros2 launch " in line)
    return dict(word.split(":=") for word in shlex.split(line[1:])[4:])


def notes():
    head = OURS.read_text().partition("\n/**:")[0]
    return " ".join(head.replace("#", " ").split())


def test_the_base_has_their_limits_and_cautious_guesses():
    expected = {
        "system.model": "diff_drive", "rate": 30.0, "tracking.enabled": True,
        "robot.footprint": [0.4, 0.25, 0.4, -0.25, -0.3, -0.25, -0.3, 0.25], "robot.radius": None,
        "robot.margin": 0.08, "robot.footprint_topic": "cart/outline",
        "robot.max_speed": 0.7, "robot.max_reverse_speed": 0.2, "robot.max_turn_rate": 1.1,
        "robot.braking": 0.4, "robot.turn_braking": 1.1, "robot.acceleration": 3.5,
        "command.in_type": "geometry_msgs/msg/TwistStamped",
        "command.out_type": "geometry_msgs/msg/TwistStamped",
    }  # fmt: skip
    holds(values_from(CART), expected)
    lines = {line.split(":")[0].strip(): line for line in OURS.read_text().splitlines()}
    assert "max_velocity, over 0.9 in controller_server.Aisle.max_vel_x" in lines["max_speed"]
    guessed = {key for key, line in lines.items() if "GUESS" in line}
    assert guessed == {
        "braking", "acceleration", "turn_braking", "turn_acceleration", "lag", "delay",
    }  # fmt: skip


def test_it_prints_the_commands_and_what_was_left_behind(capsys):
    values_from(CART)
    assert launch_arguments() == {
        "config": "safety_filter.yaml", "state": "wheels/odom", "cmd_in": "smooth",
        "cmd_out": "wheels/cmd", "scan": "/nose/scan",
    }  # fmt: skip
    printed = " ".join(capsys.readouterr().out.split())
    for words in (
        "cmd_in:=smooth", "calibrate safety_filter.yaml --topic state=/wheels/odom", "Halt (stop)",
        "stop_pub_timeout", "source_timeout 0", "Only the costmaps read /ping/left",
    ):  # fmt: skip
        assert words in printed and words in notes()


def test_the_monitors_sources_zones_and_the_masks_carry_over():
    expected = {
        "scan.timeout": 0.3, "sensors.depth.timeout": 0.5, "sensors.depth.height": [0.1, 0.5],
        "sensors.depth.topic": "/depth/points", "sensors.ping.type": "sensor_msgs/msg/Range",
        "sensors.ping.enabled": False,
        "exclusion_zones.dock.circle": [0.0, 0.0, 0.35], "exclusion_zones.dock.frame": "charger",
        "exclusion_zones.dock.enabled": False, "exclusion_zones.dock.sensors": ["scan"],
        "exclusion_zones.mast.enabled": True, "exclusion_zones.mast.frame": None,
        "exclusion_zones.mast.sensors": ["depth", "scan"],
        "exclusion_zones.arm.enabled": False,  # Without its height band it would hide the floor.
        "map.topic": "lanes_mask", "map.occupied_from": 100, "speed_mask.topic": "pace_mask",
        "speed_mask.base": 0.0, "speed_mask.multiplier": 0.02, "speed_mask.percent": False,
    }  # fmt: skip
    holds(values_from(CART), expected)


def test_with_no_monitor_the_sensors_are_those_that_mark_a_costmap():
    values = values_from(cart_without("collision_monitor"))
    topics = {
        value for key, value in values.items() if key.startswith("sensors") and "topic" in key
    }
    assert topics == {"/depth/points", "/ping/left"}
    holds(values, {"sensors.depth.height": [0.05, 1.2], "command.in_type": None})
    holds(launch_arguments(), {"scan": "/nose/scan", "cmd_in": "cmd_vel_raw"})


def test_sources_on_one_topic_hide_only_what_both_hid():
    more = node(
        "collision_monitor", observation_sources=["depth", "high"],
        high={"type": "pointcloud", "topic": "depth/points", "min_height": 1.0, "max_height": 1.5},
    )  # fmt: skip
    values = values_from(CART, more)
    assert values["sensors.depth.height"] == [0.1, 1.5]
    assert not [key for key in values if key.startswith(("exclusion_zones", "sensors.high"))]


def test_the_source_on_the_topic_scan_escapes_the_remap():
    rear = node("collision_monitor", observation_sources=["nose", "rear"], rear={"topic": "scan"})
    assert values_from(CART, rear)["sensors.nose.topic"] == "/nose/scan"
    assert launch_arguments()["scan"] == "scan"


def test_a_mask_that_launch_switches_is_ready_to_uncomment():
    text = CART.replace("lanes_info}", "lanes_info, enabled: KEEPOUT_ZONE_ENABLED}")
    assert values_from(text)["map.topic"] is None
    OURS.write_text(OURS.read_text().replace("\n    # ", "\n    "))
    assert load_config(OURS).values["map.topic"] == "lanes_mask"


MPPI = {"plugin": "nav2_mppi_controller::MPPIController", "vx_max": 0.8, "vy_max": 0.3}
PURSUIT = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
SHIM = "nav2_rotation_shim_controller::RotationShimController"
CONTROLLERS = {
    "mppi": (MPPI | {"motion_model": "DiffDrive", "vx_min": -0.3}, {"max_reverse_speed": 0.3}),
    "mppi omni": (MPPI | {"motion_model": "Omni"}, {"max_lateral_speed": 0.3}),
    "mppi car": (
        MPPI
        | {
            "motion_model": "car",
            "car": {"plugin": "mppi::AckermannMotionModel", "min_turning_r": 0.6},
        },
        {"wheelbase": 0.3, "max_steering": round(math.atan(0.5), 4)},
    ),
    "teb car": (
        {
            "plugin": "teb_local_planner::TebLocalPlannerROS",
            "min_turning_radius": 1.0,
            "wheelbase": 0.4,
        },
        {"wheelbase": 0.4, "max_steering": round(math.atan(0.4), 4)},
    ),
    "dwb omni": (
        {"max_vel_x": 0.6, "max_vel_y": 0.4, "min_vel_x": 0.1},
        {"max_lateral_speed": 0.4, "max_reverse_speed": 0.15},
    ),
    "pursuit with stale keys": (
        {
            "plugin": PURSUIT,
            "desired_linear_vel": 0.6,
            "allow_reversing": True,
            "max_vel_x": 2.0,
            "max_vel_y": 1.0,
        },
        {"max_speed": 0.6, "max_reverse_speed": 0.6, "max_lateral_speed": None},
    ),
    "graceful in a shim": (
        {
            "plugin": SHIM,
            "primary_controller": "nav2_graceful_controller::GracefulController",
            "v_linear_max": 0.45,
            "v_angular_max": 0.9,
            "rotate_to_heading_angular_vel": 1.4,
        },
        {"max_speed": 0.45, "max_turn_rate": 1.4},
    ),
    "nested in a shim": ({"plugin": SHIM, "primary_controller": MPPI}, {"max_speed": 0.8}),
}


@pytest.mark.parametrize("name", CONTROLLERS)
def test_each_controller_gives_its_limits_and_its_kind_of_base(name):
    keys, expected = CONTROLLERS[name]
    values = values_from(controller(**keys))
    holds(values, {f"robot.{key}": value for key, value in expected.items()})
    kind = {"omni": "holonomic", "car": "ackermann"}.get(name.split()[-1], "diff_drive")
    assert values["system.model"] == kind


def test_the_kind_of_base_can_be_named():
    assert values_from(CART, options=["ackermann"])["robot.wheelbase"] == 0.42


def test_a_smoother_may_forbid_reversing_but_not_an_omni_bases_sideways_motion():
    smoother = node(
        "velocity_smoother", max_velocity=[0.5, 0.0, 1.0], min_velocity=[0.0, 0.0, -1.0]
    )
    values = values_from(controller(**MPPI, motion_model="Omni"), smoother)
    holds(values, {"robot.max_lateral_speed": 0.3, "robot.max_reverse_speed": 0.0})
    assert "allows 0 for robot.max_lateral_speed" in notes()


def test_the_result_passes_check():
    values_from(CART)
    assert main(["check", str(OURS)]) == 0


def test_a_monitor_alone_needs_only_a_footprint(capsys):
    alone = yaml.safe_dump({"/**": yaml.safe_load(CART)["collision_monitor"]})
    assert init(alone) == 2 and "--radius" in capsys.readouterr().err
    holds(
        values_from(alone, options=["--radius", "0.3"]), {"robot.radius": 0.3, "scan.timeout": 0.3}
    )
    assert "robot.max_speed is guessed" in notes()
    assert values_from(alone, cart_without("collision_monitor")) == values_from(CART)


def test_one_robot_of_a_fleet(capsys):
    slow = yaml.safe_load(CART.replace("[0.7,", "[0.3,"))
    fleet = yaml.safe_dump({"/a": yaml.safe_load(CART), "b": slow})
    assert init(fleet) == 2 and "('a', 'b')" in capsys.readouterr().err
    assert values_from(fleet, options=["--namespace", "/b"])["robot.max_speed"] == 0.3
    assert launch_arguments()["namespace"] == "b"


@pytest.mark.parametrize("prefix", ["<robot_namespace>", "/$(var namespace)"])
def test_a_placeholder_for_the_namespace_makes_a_topic_relative(prefix):
    values_from(CART.replace("topic: /nose", f"topic: {prefix}/nose"))
    assert launch_arguments()["scan"] == "nose/scan" and "namespace:=NAME" in notes()


def test_anchors_wildcards_and_repeats_are_read_as_bringup_reads_them():
    text = """
    shared: &shared {robot_radius: &size 0.4, footprint_padding: 0.2}
    /**/local_costmap/local_costmap:
      ros__parameters: {footprint_padding: *size, <<: *shared}
    /**:
      ros__parameters: {enable_stamped_cmd_vel: False, other: [[1], {a: b}]}
    smoother:
      ros__parameters:
        smoothing_frequency: 50
        max_velocity: [9, 0, 9]
        max_velocity: [0.6, 0, 0, 0, 0, 1.2]
    """
    expected = {
        "robot.radius": 0.4, "robot.margin": 0.4, "robot.max_speed": 0.6,
        "robot.max_turn_rate": 1.2, "command.out_type": "geometry_msgs/msg/Twist",
    }  # fmt: skip
    holds(values_from(text), expected)
    assert "two values was taken for velocity_smoother.max_velocity" in notes()


BOMB = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))
REFUSED = {
    "launch file fills in": CART.replace("max_vel_x: 0.9", "max_vel_x: $(var speed)"),
    "line 13: 'controller_server.Aisle.max_vel_x' must be a finite": CART.replace(
        "0.9\n", ".nan\n"
    ),
    "must be a topic's name": CART.replace("topic: smooth", 'topic: "a; touch b"'),
    "must be a frame's name": CART.replace("charger", '"a\\nguard.watch_only: true"'),
    "3 or 6 numbers": CART.replace("[0.7, 0.0, 1.1]", "[0.7]"),
    "from velocity_smoother.max_velocity": CART.replace("[0.7,", "[700,"),
    "Did you mean 'range'": CART.replace("type: range", "type: ranger"),
    "dock.radius": CART.replace("radius: 0.35, ", ""),
    "must differ": CART.replace("wheels/cmd", "/smooth"),
    "Did you mean 'ros__parameters'": CART.replace("ros__parameters", "ros_parameters", 1),
    "no node of Nav2's": node("camera", exposure=3),
    "0 sections": "- just\n- a list\n",
    "no finished anchor": "a: &a [*a]",
    "past the limit": BOMB,
    "larger than the limit": CART + "#" * (1 << 20),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_bad_file_gives_one_message_and_writes_nothing(words, capsys):
    assert init(REFUSED[words]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message and not OURS.exists()


def test_names_in_their_file_stay_inside_comments():
    name = 'x"\n    guard.watch_only: true\r#: y'
    text = node(
        "collision_monitor", observation_sources=["nose", name], polygons=[name],
        **{name: {"topic": "rear", "\x1b[2J": 1}},
    )  # fmt: skip
    values = values_from(CART, text)
    assert values["guard.watch_only"] is False and "rear" in values.values()
    assert all(line.isprintable() for line in OURS.read_bytes().decode().split("\n"))


def test_an_odd_output_name_is_one_word_to_a_shell(capsys):
    assert init(CART, options=["-o", "my cart; $(x).yaml"]) == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert command[4] == "config:=my cart; $(x).yaml"


def test_nothing_is_overwritten_without_force_and_their_file_never():
    OURS.write_text("mine")
    assert init(CART) == 2 and OURS.read_text() == "mine"
    assert init(CART, options=["--force", "-o", "nav0.yaml"]) == 2
    assert Path("nav0.yaml").read_text() == CART


@pytest.mark.parametrize("arguments", [[], ["jackal", "--radius", "1"], ["jackal", "--from", "a"]])
def test_arguments_that_do_not_go_together(arguments, capsys):
    assert main(["init", *arguments]) == 2 and "--from" in capsys.readouterr().err
