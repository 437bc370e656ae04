"""Our account of ROS's parser, held against the parser itself."""

import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.config import config_from_values, load_config
from backup_cbf_ros.config.ros_syntax import ros_objections
from backup_cbf_ros.config.shipped import shipped_configs
from support.config_files import AS_SAVED, BASE, CART, edited, write

FILES = {name: content for name, (_, content) in AS_SAVED.items()}
FILES |= {name: path.read_bytes() for name, path in shipped_configs().items()}
FILES |= {
    "expression y": edited('v: "u"', "v: y"),
    "expression 0": edited('v: "u"', "v: 0.0"),
    "all names are truth values": edited('["u"]', "[n]")
    .replace('"u"', '"n"')
    .replace(" u:", " n:"),
    "empty first document": "---\n---\n" + CART,
    "null group": CART + "    definitions: ~\n",
    "dotted group, then a sibling": edited(
        "      horizon", "      policies.idle:\n        policy: {u: '0'}\n      horizon"
    ),
    "dotted group, last": edited(
        "steps: 100\n", "steps: 100\n      policies.idle:\n        policy: {u: '0'}\n"
    ),
    "relative path": BASE + "    map.file: floor.yaml\n",
    "absolute path": BASE + "    map.file: /maps/floor.yaml\n",
}


def values_through_ros(path):
    """What the node would get from --params-file, or None if that fails."""
    rclpy = pytest.importorskip("rclpy")
    context = rclpy.Context()
    try:
        context.init(["--ros-args", "--params-file", str(path)], initialize_logging=False)
    except RuntimeError:
        return None
    node = rclpy.create_node(
        "safety_filter",
        context=context,
        enable_rosout=False,
        start_parameter_services=False,
        automatically_declare_parameters_from_overrides=True,
    )
    given = {name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()}
    node.destroy_node()
    context.shutdown()
    try:
        return config_from_values(given).values
    except ConfigError:
        return None


@pytest.mark.parametrize("name", FILES)
def test_there_is_an_objection_just_where_ros_reads_something_else(tmp_path, name):
    path = write(tmp_path, FILES[name])
    assert (values_through_ros(path) == load_config(path).values) == (ros_objections(path) == [])


@pytest.mark.parametrize(
    ("name", "line", "advice"),
    [
        ("Windows-1252 comment", 3, "UTF-8"),
        ("unquoted names", 8, "quotes around each name in 'system.states'"),
        ("mixed numbers", 15, "decimal point"),
        ("nested lists", 6, "in quotes"),
        ("no-break spaces", 6, "plain spaces"),
        ("emptied group", 28, "remove 'definitions'"),
    ],
)
def test_an_objection_says_where_and_what_to_change(tmp_path, name, line, advice):
    (objection,) = ros_objections(write(tmp_path, FILES[name]))
    assert objection.startswith(f"line {line}: ") and advice in objection
