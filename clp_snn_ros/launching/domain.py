"""A ROS domain of one's own, for demos, replays and tests."""

import os
import random
from collections.abc import Iterable
from pathlib import Path

from clp_snn_ros.installation.paths import PROFILE_VARIABLES, share_directory

DOMAINS = range(20, 102)
# These keep to the range of discovery. Zenoh, for one, goes by its router, wherever that leads.
_CONFINABLE = ("", "rmw_cyclonedds_cpp", "rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp")
# Each may name other machines, or a discovery server, which matches nodes across domains.
_WAYS_OUT = (
    "CYCLONEDDS_URI",
    "FASTDDS_ENVIRONMENT_FILE",
    "ROS2_EASY_MODE",
    "ROS_DISCOVERY_SERVER",
    "ROS_STATIC_PEERS",
)


def private_middleware() -> dict[str, str]:
    """The part of `private_domain` that a process must set before it imports rclpy."""
    if os.environ.get("RMW_IMPLEMENTATION", "") in _CONFINABLE:
        return {}
    return {"RMW_IMPLEMENTATION": "rmw_fastrtps_cpp"}


def private_domain(domains: Iterable[int] = DOMAINS) -> dict[str, str]:
    """Environment variables for a ROS domain that stays on this machine and that nobody uses."""
    taken = set()
    for table in filter(Path.exists, map(Path, ("/proc/net/udp", "/proc/net/udp6"))):
        for line in table.read_text().splitlines()[1:]:
            port = int(line.split()[1].rpartition(":")[2], 16)
            taken.add(str((port - 7400) // 250))  # DDS gives each domain 250 ports from 7400.
    taken.add(os.environ.get("ROS_DOMAIN_ID", ""))
    free = [domain for domain in map(str, domains) if domain not in taken]
    environment = {
        "ROS_DOMAIN_ID": random.SystemRandom().choice(free),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "SKIP_DEFAULT_XML_FILE": "1",  # Fast DDS would read a profile in the working directory.
        **dict.fromkeys(PROFILE_VARIABLES, str(share_directory() / "config/fastdds.xml")),
        **dict.fromkeys(_WAYS_OUT, ""),
        **private_middleware(),
    }
    if "ROS_SUPER_CLIENT" in os.environ:
        environment["ROS_SUPER_CLIENT"] = "0"
    if os.environ.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment
