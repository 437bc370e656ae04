"""Find and read the files that describe an arm. They are untrusted, so each has a limit."""

import os
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import quote
from backup_cbf_ros.parameters.text import MAX_DOCUMENT_BYTES, decoded

_PACKAGE = re.compile(r"package://([^/]+)/+(.*)", re.DOTALL)
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_OWN = Path(__file__).parents[2]
_MOST_ELEMENTS = 200_000


def locate(name: str, folder: Path | None = None) -> Path:
    """The file for a path, a `file://` or a `package://` name. A relative one is in `folder`."""
    name = name.strip().replace("\\", "/")
    if match := _PACKAGE.fullmatch(name):
        return _in_package(match[1], match[2], folder)
    path = Path(folder or "", name.removeprefix("file://"))
    if not os.path.isfile(path):  # which also keeps a pipe or a device from being read
        raise ConfigError(f"there is no file {path}")
    return path


def _in_package(package: str, inside: str, folder: Path | None) -> Path:
    places = [Path(each, "share", package) for each in _search_path("AMENT_PREFIX_PATH")]
    for each in map(Path, _search_path("ROS_PACKAGE_PATH")):
        places += [each / package, *([each] if each.name == package else [])]
    if package == _OWN.name:  # as a checkout has it, or as pip installs it
        places = [_OWN.parent, *places, Path(sys.prefix, "share", package)]
    if folder:  # a package that is checked out, and not built
        places += [each for each in (folder, *folder.parents) if each.name == package]
    for place in places:
        if os.path.isfile(place / inside):
            return place / inside
    if found := [place for place in places if os.path.isdir(place)]:
        raise ConfigError(f"there is no file {found[0] / inside}")
    raise ConfigError(
        f"package://{package}/{inside} cannot be found: the package {quote(package)} is in neither "
        "AMENT_PREFIX_PATH nor ROS_PACKAGE_PATH. Source its workspace"
    )


def _search_path(variable: str) -> list[str]:
    return [each for each in os.environ.get(variable, "").split(os.pathsep) if each]


def read_document(path: Path) -> str:
    """The text of a file, however it was saved."""
    return decoded(read_limited(path, MAX_DOCUMENT_BYTES))


def read_limited(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        if path.stat().st_size > limit:
            raise ConfigError(f"{path} is larger than the limit of {limit >> 20} MiB")
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None


def parse_xml(text: str) -> ElementTree.Element:
    """The root element. Entities are refused, as they can expand without bound or read files."""
    if "<!ENTITY" in text:
        raise ConfigError("it declares XML entities, which are not allowed")
    if text.count("<") > 2 * _MOST_ELEMENTS:
        raise ConfigError(f"it has more than {_MOST_ELEMENTS} elements")
    if declaration := _DECLARATION.match(text):  # it may name an encoding that no longer holds
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ConfigError(f"it is not well-formed XML: {error}") from None


def parse_robot(text: str) -> ElementTree.Element:
    """The <robot> of a URDF or an SRDF."""
    root = parse_xml(text)
    for element in root.iter():
        space, _, element.tag = element.tag.rpartition("}")
        if "xacro" in space:  # which runs Python, so it is not expanded here
            raise ConfigError("it is a xacro file: expand it first, with `xacro FILE -o OUTPUT`")
    if root.tag != "robot":
        raise ConfigError(f"its root element is {quote(root.tag)}, not 'robot'")
    return root
