"""A recording from a bag."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from backup_cbf_ros.calibration.recording import LONGEST, CalibrationError, Recording
from backup_cbf_ros.replay.bag_file import SUFFIXES, BagFile
from backup_cbf_ros.replay.topics import choose_topics, transform_topics

MOST_MESSAGES = 1_000_000


def read_bag(path: Path, recording: Recording, asked: Mapping[str, str]) -> dict[str, str]:
    """Fill the recording, and give the topic that was chosen for each of its needs."""
    if path.name == "metadata.yaml":
        path = path.parent
    if not ((path / "metadata.yaml").is_file() or (path.is_file() and path.suffix in SUFFIXES)):
        raise CalibrationError(
            f"{path} is not a bag: name a folder with a metadata.yaml, or a file that ends in "
            + " or ".join(SUFFIXES)
        )
    with ExitStack() as stack:
        bag = BagFile(path, stack)
        chosen = choose_topics(recording.needs, bag.types, asked)
        if len(set(chosen.values())) < len(chosen):
            raise CalibrationError("--topic: one topic cannot play two parts")
        takers = {t: recording.receiver(name, bag.types[t]) for name, t in chosen.items()}
        if "scan" in chosen and not recording.lidar.mount:
            for name in ("tf_static", "tf"):
                for topic in transform_topics(name, bag.types, chosen["state"]):
                    takers[topic] = lambda message, _: recording.add_transforms(message)
        too_long = CalibrationError(
            f"{path} is past the limit of {LONGEST / 60:g} minutes or {MOST_MESSAGES:,} messages: "
            "a minute or two is enough"
        )
        if bag.count(takers) > MOST_MESSAGES:
            raise too_long
        first = None
        for topic, arrival, message in bag.messages(takers):
            if topic in chosen.values():
                first = arrival if first is None else first
                if arrival > first + LONGEST:
                    raise too_long
            with bag.reading():
                takers[topic](message, arrival)
    return chosen
