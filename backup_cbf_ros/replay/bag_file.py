"""The messages in a rosbag2, in MCAP or SQLite, or in a ROS 1 bag."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.rosbag2 import storage_mcap
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.replay.records import LogError

SUFFIXES = (".mcap", ".db3", ".bag")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_IDL_HEADING = "=" * 80 + "\nIDL: "
_FURTHER_TYPES = {
    "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\n"
    "float32 speed\nfloat32 acceleration\nfloat32 jerk",
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
    "geometry_msgs/msg/PolygonInstance": "Polygon polygon\nint64 id",
    "geometry_msgs/msg/PolygonInstanceStamped": "std_msgs/Header header\nPolygonInstance polygon",
    "nav2_msgs/msg/CostmapMetaData": "builtin_interfaces/Time map_load_time\n"
    "builtin_interfaces/Time update_time\nstring layer\nfloat32 resolution\nuint32 size_x\n"
    "uint32 size_y\ngeometry_msgs/Pose origin",
    "nav2_msgs/msg/Costmap": "std_msgs/Header header\nCostmapMetaData metadata\nuint8[] data",
}


class BagFile:
    """Only the topics that are asked for are decoded, so no other can spoil the bag."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path, self._is_ros1 = path, path.suffix == ".bag" and path.is_file()
        with self.reading(), _skipping_empty_schemas():
            self._reader = rosbag1.Reader(path) if self._is_ros1 else rosbag2.Reader(path)
            stack.enter_context(self._reader)
            used = [each for each in self._reader.connections if each.msgcount]
        # Of two types on one topic, such as Twist and TwistStamped, the busier one counts.
        used.sort(key=lambda each: each.msgcount)
        self.types = {_topic(each): each.msgtype for each in used}
        self._connections = [each for each in used if self.types[_topic(each)] == each.msgtype]

    def count(self, topics: Collection[str]) -> int:
        """How many messages these topics hold."""
        return sum(each.msgcount for each in self._connections if _topic(each) in topics)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Each one's topic, its time of recording in seconds, and the message."""
        wanted = [each for each in self._connections if _topic(each) in topics]
        with self.reading():
            decoders = {
                kind: self._decoder(c) for kind, c in {c.msgtype: c for c in wanted}.items()
            }
            for source, time, raw in self._reader.messages(wanted) if wanted else ():
                if not self._is_ros1 and raw[:4] == _ZSTD_MAGIC:
                    raise LogError(f"{self._path} is part of a compressed bag: name its folder")
                yield _topic(source), 1e-9 * time, decoders[source.msgtype](raw, source.msgtype)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn whatever goes wrong into a LogError."""
        try:
            yield
        except BackupCbfError:
            raise
        except Exception as error:  # a damaged bag fails in whichever layer meets the damage
            cause = " ".join(str(error).split())[:300] or type(error).__name__
            raise LogError(f"cannot read the bag {self._path}: {cause}") from error

    def _decoder(self, source: Connection) -> Callable[[bytes, str], Any]:
        text = source.msgdef.data
        # Bags recorded before Iron do not carry their message definitions.
        store = get_typestore(Stores.EMPTY if text else Stores.ROS2_HUMBLE)
        if not text:
            for kind, definition in _FURTHER_TYPES.items():
                if kind not in store.types:
                    store.register(get_types_from_msg(definition, kind))
        elif source.msgdef.format is MessageDefinitionFormat.IDL:
            for part in [p.partition("\n")[2] for p in text.split(_IDL_HEADING)[1:]] or [text]:
                store.register(get_types_from_idl(part))
        else:
            store.register(get_types_from_msg(text, source.msgtype))
        if source.msgtype not in store.types:
            raise LogError(f"the bag does not define {source.msgtype}, the type of {source.topic}")
        return store.deserialize_ros1 if self._is_ros1 else store.deserialize_cdr


def _topic(source: Connection) -> str:
    """ROS 1 records a name as it was typed, with or without its slash."""
    return "/" + source.topic.lstrip("/")


@contextmanager
def _skipping_empty_schemas() -> Iterator[None]:
    """rosbags refuses the encoding `unknown`, which the recorder gives a type it cannot find."""
    original = getattr(storage_mcap, "get_msgdef", None)
    if original:
        storage_mcap.get_msgdef = lambda schema: original(
            schema if schema and schema.data else None
        )
    try:
        yield
    finally:
        if original:
            storage_mcap.get_msgdef = original
