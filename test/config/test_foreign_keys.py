"""Other nodes' parameters are ignored with a note, and no mistake of ours passes for one."""

import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config import catalogue, load_config
from backup_cbf_ros.config.foreign import foreign_keys
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.parameters.declaration import Kind
from support.config_files import BASE, CART, edited, essence, write

FOREIGN = """\
    enable_stamped_cmd_vel: true
    robot_radius: 0.9
    map_frame: world
    robot_base_frame: base_link
    robot_description: <robot name="x"><link name="y"/></robot>
    scan_topic: /scan
    update_rate: 100
    timeout: 3.0
    diagnostic_updater: {period: 2.0}
    imu: {rate: 200, topic: imu/data}
    FollowPath: {critics: [a, b]}
"""


@pytest.mark.parametrize("text", [CART, BASE], ids=["expressions", "built-in"])
@pytest.mark.parametrize("heading", ["", "/*:\n  ros__parameters:\n"], ids=["same", "another"])
def test_they_change_nothing_and_are_named(text, heading, tmp_path, caplog):
    clean = load_config(write(tmp_path, text))
    assert not caplog.messages
    config = load_config(write(tmp_path, f"{text}    use_sim_time: true\n{heading}{FOREIGN}"))
    assert essence(config) == essence(clean)
    assert config.ros_values == {"use_sim_time": True}
    (note,) = caplog.messages
    assert all(key in note for key in ("enable_stamped_cmd_vel", "robot_radius", "imu.rate"))


def test_check_gives_the_note(tmp_path, capsys):
    text = shipped_configs()["diff_drive"].read_text() + "    enable_stamped_cmd_vel: true\n"
    assert main(["check", str(write(tmp_path, text))]) == 0
    note = "NOTE: ignored as other nodes' parameters: 'enable_stamped_cmd_vel'"
    assert note in capsys.readouterr().out


@pytest.mark.parametrize(
    "lines",
    [
        "robot.brakng: 0.5",
        "filtr.alpha: 1",
        "fitler.alhpa: 1",
        "rat: 5",
        "use_simtime: true",
        "robot_braking: 0.5",
        "scan_timeout: 0.1",
        "map_topic: keep_out",
        "scan.topic: /front",
        "map: site.yaml",
        "delay: 0.2",
        "lidar.mount: [0, 0, 0]",
        "scan:\n    timeout: 0.1",
        "sensors:\n    rear.topic: scan_rear",
        "keep_out.post.circle: [1, 1, 0.3]",
        "safety_filter.robot.braking: 0.5",
        "behind: x + 2",
        "constraints.disc: 2 - sqrt(x**2 + y**2)",
        "yaw: 0.1",
    ],
)
def test_what_could_be_ours_is_refused(lines, tmp_path):
    with pytest.raises(ConfigError, match=r"line 1[34]: .*(unknown key|further keys)"):
        load_config(write(tmp_path, f"{BASE}    {lines}\n"))


def mistakes(key):
    """One letter lost, doubled, wrong or swapped with the next; a level lost or gained."""
    for i in range(len(key)):
        yield from (key[:i] + typed + key[i + 1 :] for typed in ("", key[i] * 2, "q"))
        yield key[:i] + key[i + 1 : i + 2] + key[i] + key[i + 2 :]
    if "." in key:
        yield from (key.partition(".")[2], key.upper(), f"other.{key}")


def test_no_slip_in_any_declared_key_is_foreign():
    for parameter in catalogue.all_parameters():
        if "<" not in parameter.name:
            written = [parameter.name, *["arm.joints"] * (parameter.kind is Kind.DOCUMENT)]
            assert foreign_keys(set(mistakes(parameter.name)), written) == set()


def test_a_robots_description_is_foreign_to_all_but_an_arm():
    moveit = {"robot_description_kinematics.arm.solver", "robot_description_planning.joint_limits"}
    shared = {"robot_description", "robot_description_semantic", *moveit}
    assert foreign_keys(shared, [*shared, "robot.max_speed"]) == shared
    assert foreign_keys(shared, [*shared, "arm.joints"]) == moveit


@pytest.mark.parametrize(
    "text",
    [
        edited("/**", "safety_filter") + "    autostart: true\n",
        edited("/**", "/**/guard") + "    autostart: true\n",
        CART + "    autostart: true\nsafety_filter:\n  ros__parameters: {autostart: true}\n",
        CART.removeprefix("/**:\n") + "    autostart: true\n",
    ],
    ids=["its name", "any namespace", "both", "no heading"],
)
def test_a_section_of_the_filters_own_holds_nothing_foreign(text, tmp_path):
    with pytest.raises(ConfigError, match="unknown key 'autostart'"):
        load_config(write(tmp_path, text))


def test_nor_do_the_librarys_overrides(tmp_path):
    with pytest.raises(ConfigError, match="unknown key 'autostart'"):
        load_config(write(tmp_path, CART + "    autostart: true\n"), {"autostart": False})
