"""A ROS graph of one's own, so that a simulated command can never reach a real robot."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from backup_cbf_ros.core.errors import BackupCbfError

_DOMAINS = range(30, 101)  # above the ones people pick, and below Linux's ephemeral ports
_REACH_OUTSIDE = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")


@contextmanager
def private_domain() -> Iterator[int]:
    """Confine this process, and those it starts, to an unused domain on this machine.

    Enter it before `rclpy.init`. The environment is put back on leaving.
    """
    domain, claim = _claim_domain()
    before = dict(os.environ)
    try:
        for name in _REACH_OUTSIDE:
            os.environ.pop(name, None)
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        if os.environ.get("ROS_DISTRO") == "humble":  # which has no discovery range
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        yield domain
    finally:
        os.environ.clear()
        os.environ.update(before)
        claim.close()


def _claim_domain() -> tuple[int, socket.socket]:
    """DDS gives each domain 250 ports: the first participant takes the 10th, and none the last."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        first_port = 7400 + 250 * domain
        try:
            _bind(first_port + 10).close()
            return domain, _bind(first_port + 249)
        except OSError:
            continue
    raise BackupCbfError(f"no ROS domain from {_DOMAINS[0]} to {_DOMAINS[-1]} is free")


def _bind(port: int) -> socket.socket:
    holder = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        holder.bind(("127.0.0.1", port))
    except OSError:
        holder.close()
        raise
    return holder
