"""The install for pip. colcon uses CMakeLists.txt, which also builds the status message."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import setup

SHARE = Path("share/backup_cbf_ros")


def shared(folder: str) -> list[tuple[str, list[str]]]:
    """The files under a folder, bound for the place where colcon would put them."""
    return [
        (str(SHARE / path.parent), [str(path)])
        for path in sorted(Path(folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]


manifest = ElementTree.parse("package.xml")
setup(
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    maintainer=manifest.findtext("maintainer"),
    license=manifest.findtext("license"),
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/backup_cbf_ros"]),
        ("lib/backup_cbf_ros", ["scripts/safety_filter"]),
        (str(SHARE), ["package.xml"]),
        *shared("config"),
        *shared("launch"),
    ],
)
