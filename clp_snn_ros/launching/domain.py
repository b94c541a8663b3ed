"""A ROS domain of one's own, for demos, replays and tests."""

import os
import random
from pathlib import Path

from clp_snn_ros.installation.paths import camera_profile


def private_domain() -> dict[str, str]:
    """Environment variables for a ROS domain that stays on this machine and that nobody uses."""
    taken = set()
    for table in filter(Path.exists, map(Path, ("/proc/net/udp", "/proc/net/udp6"))):
        for line in table.read_text().splitlines()[1:]:
            port = int(line.split()[1].rpartition(":")[2], 16)
            taken.add(str((port - 7400) // 250))  # DDS gives each domain 250 ports from 7400.
    taken.add(os.environ.get("ROS_DOMAIN_ID", ""))
    free = [domain for domain in map(str, range(20, 102)) if domain not in taken]
    environment = {
        "ROS_DOMAIN_ID": random.SystemRandom().choice(free),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        **camera_profile(),
    }
    if os.environ.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment
