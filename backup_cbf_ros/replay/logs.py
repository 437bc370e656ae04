"""Open a log of either kind."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from backup_cbf_ros.config import Config
from backup_cbf_ros.replay.bag import BagLog
from backup_cbf_ros.replay.bag_file import SUFFIXES
from backup_cbf_ros.replay.carmen import CarmenLog
from backup_cbf_ros.replay.records import Log, LogError


@contextmanager
def open_log(path: Path, config: Config, topics: Mapping[str, str]) -> Iterator[Log]:
    """A rosbag2 (its folder, its metadata.yaml or one file), a ROS 1 bag or a CARMEN log."""
    if not (path.is_file() or path.is_dir()):
        raise LogError(f"{path} is neither a file nor a folder")
    if path.suffix == ".zstd":
        raise LogError(f"{path} is part of a compressed bag: name its folder")
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir() and not (path / "metadata.yaml").exists():
        raise LogError(f"{path} has no metadata.yaml: name a bag's file, or a CARMEN log")
    if path.is_dir() or path.suffix in SUFFIXES:
        with ExitStack() as stack:
            yield BagLog(path, config, topics, stack)
    elif topics:
        raise LogError(f"--topic is for bags, and {path} is not one")
    else:
        yield CarmenLog(path, config)
