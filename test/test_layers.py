"""Imports point only downward, and each heavy dependency stays in the layer that owns it."""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import backup_cbf_ros
from backup_cbf_ros.core import interfaces
from backup_cbf_ros.robots import messages, robot

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "backup_cbf_ros"
LOWEST_FIRST = [
    "codegen", "core", "obstacles", "perception", "parameters", "expressions", "robots",
    "config", "safety_filter", "surroundings", "runtime", "analysis", "design", "sim", "replay",
    "calibration", "migration", "study", "ros", "cli", "released",
]  # fmt: skip
STUDY_PACKAGES = {"cvxpy", "hj_reachability", "jax"}
# What provides each import: a rosdep key, or None where only pip can.
ROSDEP_KEYS = {
    "PIL": "python3-pil",
    "casadi": "casadi-pip",
    "daqp": None,
    "matplotlib": "python3-matplotlib",
    "numpy": "python3-numpy",
    "osqp": None,
    "rosbags": "python3-rosbags-pip",
    "scipy": "python3-scipy",
    "tqdm": "python3-tqdm",
    "trimesh": None,
    "yaml": "python3-yaml",
    "yourdfpy": None,
}


def imports(path):
    """The full name of everything that a file imports, at any depth."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test cannot follow"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def imports_of(layer):
    paths = [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]
    return [(path, name) for path in paths for name in imports(path)]


def is_ros(name):
    top = name[0]
    return (
        top in ("rclpy", "launch", "launch_ros")
        or top.endswith(("_msgs", "_srvs", "_interfaces"))
        or name[:2] == [PACKAGE.name, "msg"]
    )


def test_every_folder_is_a_known_layer_that_pip_will_find():
    folders = {path.parent for path in PACKAGE.glob("*/**/*.py")}
    files = {path.stem for path in PACKAGE.glob("[a-z]*.py")}
    assert {folder.relative_to(PACKAGE).parts[0] for folder in folders} | files == set(LOWEST_FIRST)
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []


@pytest.mark.parametrize("layer", LOWEST_FIRST)
def test_imports_point_downward(layer):
    allowed = {*LOWEST_FIRST[: LOWEST_FIRST.index(layer) + 1], "msg"}
    if layer == "ros":
        allowed.remove("study")
    ours = [(path, name) for path, name in imports_of(layer) if name[0] == PACKAGE.name]
    assert ours
    assert [(path.name, name) for path, name in ours if not allowed.issuperset(name[1:2])] == []


def test_the_core_knows_no_robot():
    words = re.compile("wall|scan|lidar|wheel|creep|footprint|curvature|geofence", re.IGNORECASE)
    texts = {path.name: path.read_text(encoding="utf-8") for path in PACKAGE.glob("core/**/*.py")}
    assert texts
    assert {name: words.findall(text) for name, text in texts.items() if words.search(text)} == {}


@pytest.mark.parametrize(
    "layer", ["config", "safety_filter", "runtime", "analysis", "replay", "ros"]
)
def test_a_family_is_known_only_through_the_table(layer):
    families = {path.parent.name for path in PACKAGE.glob("robots/*/__init__.py")} - {"custom"}
    named = [(path, name[2]) for path, name in imports_of(layer) if name[1:2] == ["robots"]]
    assert [(path.name, name) for path, name in named if name in families] == []


def undocumented(thing):
    """The arguments and fields of a function or a class that its docstrings do not name."""
    names, missing = [], []
    if not inspect.isclass(thing):
        names = [
            name for name in inspect.signature(thing).parameters if name not in ("self", "cls")
        ]
    else:
        if dataclasses.is_dataclass(thing):
            names = [field.name for field in dataclasses.fields(thing)]
        elif "__init__" in vars(thing) and not getattr(thing, "_is_protocol", False):
            names = list(inspect.signature(thing).parameters)
        ours = [each for each in thing.__mro__ if each.__module__.startswith(PACKAGE.name)]
        for name in {name for each in ours for name in vars(each)}:
            if name[0] != "_" and name not in names and callable(getattr(thing, name)):
                missing += undocumented(getattr(thing, name))
    text = inspect.getdoc(thing) or ""
    if re.search(r"(?:with its arguments|Arguments: `\w+`'s)", text):  # another's, which has them
        return missing
    absent = [name for name in names if not re.search(rf"`{name}\b|^ +{name}:", text, re.M)]
    return missing + [f"{thing.__qualname__}: {name}" for name in absent]


def test_public_functions_and_interfaces_document_their_arguments():
    public = [getattr(backup_cbf_ros, name) for name in backup_cbf_ros.__all__]
    public.remove(backup_cbf_ros.FilterResult)  # it is only read, and has a table in the reference
    for module in (interfaces, robot):
        classes = filter(inspect.isclass, vars(module).values())
        public += [each for each in classes if each.__module__ == module.__name__]
    missing = {name for thing in [*public, messages.Messages] for name in undocumented(thing)}
    assert missing == set()


def test_the_reference_lists_the_public_names():
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    table = page.partition("### Public names")[2].partition("\n#")[0]
    listed = re.findall(r"`(\w+)", "".join(re.findall(r"^\| `[^|]+", table, re.M)))
    assert sorted(listed) == sorted(backup_cbf_ros.__all__)


@pytest.mark.parametrize(
    ("owner", "owns"), [("ros", is_ros), ("study", lambda name: name[0] in STUDY_PACKAGES)]
)
def test_an_optional_dependency_has_one_owner(owner, owns):
    users = {layer for layer in LOWEST_FIRST if any(owns(name) for _, name in imports_of(layer))}
    assert users == {owner}


def test_the_library_loads_no_ros_no_plots_and_no_study():
    program = (
        "import sys; from backup_cbf_ros import SafetyFilter;"
        "SafetyFilter.from_yaml(sys.argv[1]).filter([0, 5, 0], [1, 0.4]); print(*sys.modules)"
    )
    command = [sys.executable, "-c", program, ROOT / "config" / "lane_keeping.yaml"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "casadi" in loaded
    unwanted = {"matplotlib", "rosbags", *STUDY_PACKAGES}
    assert [name for name in loaded if name in unwanted or is_ros(name.split("."))] == []


WITH_ONLY_ROS = """
import runpy, sys
from importlib.machinery import ModuleSpec
from unittest.mock import MagicMock

class OnlyRos:  # Any use of launch succeeds, and any other package is missing.
    def find_spec(self, name, path, target=None):
        top = name.partition(".")[0]
        if top in ("launch", "launch_ros"):
            return ModuleSpec(name, self, is_package=True)
        if top not in (*sys.stdlib_module_names, "backup_cbf_ros"):
            raise ModuleNotFoundError(name)
    def create_module(self, spec):
        return launch
    def exec_module(self, module):
        pass

launch = MagicMock(__path__=[], __spec__=None)
sys.meta_path.insert(0, OnlyRos())
runpy.run_path(sys.argv[1])["generate_launch_description"]()
for call in launch.OpaqueFunction.call_args_list:
    call.kwargs["function"](MagicMock(), *call.kwargs.get("args", ()))
print(*(call.kwargs["executable"] for call in launch.Node.call_args_list))
"""


@pytest.mark.parametrize("file", sorted(ROOT.glob("launch/*.py")), ids=lambda file: file.name)
def test_a_launch_file_needs_only_what_ros_ships(file):
    """`ros2 launch` runs the system's Python, which has nothing of a virtual environment."""
    command = [sys.executable, "-c", WITH_ONLY_ROS, file]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "safety_filter" in done.stdout.split()
    assert sys.executable not in done.stdout


def test_the_manuals_launch_file_for_nav2_starts_the_filter(tmp_path):
    page = (ROOT / "docs/monitoring.md").read_text(encoding="utf-8")
    file = tmp_path / "guarded_nav2.launch.py"
    file.write_text(page.split("```python\n")[1].split("```")[0], encoding="utf-8")
    test_a_launch_file_needs_only_what_ros_ships(file)


def test_package_xml_declares_all_that_is_imported():
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    declared = {each.text for each in manifest if each.tag in ("depend", "exec_depend")}
    files = [*PACKAGE.rglob("*.py"), *(ROOT / "launch").glob("*.py")]
    imported = {name[0] for path in files for name in imports(path)}
    imported -= {PACKAGE.name, *sys.stdlib_module_names, *STUDY_PACKAGES}
    assert {ROSDEP_KEYS.get(name, name) for name in imported} - declared == {None}
