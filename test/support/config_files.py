"""A small configuration, the ways in which people save it, and how to compare two."""

import codecs

CART = """\
/**:
  ros__parameters:
    rate: 50.0  # Hz
    constants:
      wall: 5.0
      k: 0.5
    system:
      states: ["y", "v"]
      inputs: ["u"]
      dynamics:
        y: "v"
        v: "u"
      input_min: [-1.0]
      input_max: [1.0]
      initial_state: [0.0, 0.5]
    safe_set:
      ahead: "wall - y"
    backup:
      policy:
        u: "-4 * k * (v + 0.1)"
      terminal_set:
        stopped: "-v"
      horizon: 6.0
      steps: 100
    filter:
      alpha: 2.0
      certify: true
"""
BASE = """\
/**:
  ros__parameters:
    system:
      model: diff_drive
    robot:
      footprint: [0.2, 0.1, -0.2, 0.1, -0.2, -0.1, 0.2, -0.1]
      max_speed: 0.5
      max_turn_rate: 1.0
      braking: 1.0
      turn_braking: 2.0
    geofence:
      keep_in: [-3.0, -3.0, 3.0, -3.0, 3.0, 3.0, -3.0, 3.0]
"""
OTHER_NODES = """\
controller_server:
  ros__parameters:
    rate: 3.0
    filter:
      alpha: 99.0
local_costmap:
  local_costmap:
    ros__parameters:
      plugins: ["voxel_layer"]
      scan:
        topic: /scan
"""
_FLAT = "[0.2, 0.1, -0.2, 0.1, -0.2, -0.1, 0.2, -0.1]"
_NESTED = "[ [0.2, 0.1], [-0.2, 0.1], [-0.2, -0.1], [0.2, -0.1] ]"


def edited(old, new, text=CART):
    assert old in text
    return text.replace(old, new)


def write(folder, content, name="robot.yaml"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def essence(config):
    """Equal for two configurations that give the same filter."""
    problem = config.problem
    return config.values, config.settings, problem.structure(), problem.parameters.tolist()


# Each of these must read as CART does.
CART_AS_SAVED = {
    "clean": CART,
    "byte-order mark": codecs.BOM_UTF8 + CART.encode(),
    "UTF-16": CART.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CART.encode("utf-16-be"),
    "UTF-16 with no mark": CART.encode("utf-16-le"),
    "UTF-32": CART.encode("utf-32"),
    "Windows-1252 comment": edited("# Hz", "# Größe… ±5° m/s² rate: 1").encode("cp1252"),
    "Shift JIS comment": edited("# Hz", "# 制御周期の表").encode("shift_jis"),
    "line separator in a comment": edited("# Hz", "# Hz\u2028 once: more"),
    "CRLF": edited("\n", "\r\n"),
    "CR": edited("\n", "\r"),
    "DOS end mark": CART + "\x1a",
    "no last newline": CART.rstrip(),
    "trailing tabs": edited("    constants:\n", "\t\n    constants:\t\n"),
    "no-break spaces": edited("      k: 0.5", "\u00a0" * 6 + "k:\u00a00.5"),
    "document marks": f"---\n{CART}...\n",
    "empty second document": CART + "---\n",
    "whole numbers": edited("[-1.0]", "[-1]", edited("wall: 5.0", "wall: 5")),
    "whole number with a point": edited("steps: 100", "steps: 100.0"),
    "mixed numbers": edited("[0.0, 0.5]", "[0, 0.5]"),
    "exponent": edited("k: 0.5", "k: 5e-1"),
    "bare point": edited("k: 0.5", "k: +.5"),
    "typeset minus": edited("wall - y", "wall \u2013 y", edited("[-1.0]", "[\u22121.0]")),
    "quoted number": edited("k: 0.5", "k: '0.5'"),
    "yes": edited("true", "Yes"),
    "unquoted names": edited('["y", "v"]', "[y, v]"),
    "unquoted expression": edited('"wall - y"', "wall - y"),
    "folded expression": edited('"wall - y"', ">\n        wall -\n        y"),
    "block list": edited(' ["y", "v"]', '\n        - "y"\n        - v'),
    "flow mapping": edited("\n      alpha: 2.0\n      certify: true", " {alpha: 2.0}"),
    "dotted keys": edited("filter:\n      alpha: 2.0\n      ", "filter.alpha: 2.0\n    filter."),
    "dotted group": edited("backup:\n      policy:\n", "backup.policy:\n").replace(
        "      terminal_set:", "    backup:\n      terminal_set:"
    ),
    "another order": edited("      wall: 5.0\n      k: 0.5\n", "      k: 0.5\n      wall: 5.0\n"),
    "emptied group": CART + "    definitions:\n      # gap: wall - y\n",
    "empty mapping": edited("    safe_set:", "    definitions: {}\n    safe_set:"),
    "ROS's own keys": CART + "    use_sim_time: true\n",
    "node's name": edited("/**", "safety_filter"),
    "no node's name": "".join(line[2:] for line in CART.splitlines(keepends=True)[1:]),
    "other nodes": OTHER_NODES + CART,
    "named among others": edited("/**", "/safety_filter") + OTHER_NODES,
    "mixed list in another node": CART + OTHER_NODES + "      gains: [1, 2.5]\n",
    "blank section of another node": CART + "teleop:\n  ros__parameters:\n",
    "bad name of another node": CART + edited("controller_server", "my-node", OTHER_NODES),
    "wildcard, then the node": edited("rate: 50.0", "rate: 5.0")
    + "safety_filter:\n  ros__parameters:\n    rate: 50.0\n",
    "the node, then a wildcard": "safety_filter:\n  ros__parameters:\n    rate: 5.0\n" + CART,
}
# And these as BASE does.
BASE_AS_SAVED = {
    "Nav2's string": edited(_FLAT, f'"{_NESTED}"', BASE),
    "nested lists": edited(_FLAT, _NESTED, BASE),
}
AS_SAVED = {name: (CART, content) for name, content in CART_AS_SAVED.items()}
AS_SAVED |= {name: (BASE, content) for name, content in BASE_AS_SAVED.items()}
