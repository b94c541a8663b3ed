import json
import os
import socket
import subprocess
import sys

import pytest

from clp_snn_ros.launching.domain import private_domain

PROFILE = """<?xml version="1.0"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="robot" is_default_profile="true"><rtps><builtin>
    <initialPeersList><locator>
      <udpv4><address>127.0.0.1</address><port>{port}</port></udpv4>
    </locator></initialPeersList>
  </builtin></rtps></participant>
</profiles>
"""
NODE = "import rclpy; rclpy.init(); rclpy.spin_once(rclpy.create_node('replay'), timeout_sec=0.5)"


def is_contacted(server, folder, environment):
    subprocess.run(
        [sys.executable, "-c", NODE], cwd=folder, env=os.environ | environment, check=True
    )
    packets = 0
    try:
        while server.recv(1):
            packets += 1
    except BlockingIOError:
        pass
    return packets > 0


@pytest.mark.parametrize("way", ["profile", "working directory", "variable", "environment file"])
def test_a_private_node_does_not_call_the_robots_discovery_server(way, tmp_path, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as server:
        server.bind(("127.0.0.1", 0))
        port = server.getsockname()[1]
        monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_fastrtps_cpp")
        for version in ("FASTRTPS", "FASTDDS"):
            monkeypatch.delenv(f"{version}_DEFAULT_PROFILES_FILE")
            file = tmp_path / (f"DEFAULT_{version}_PROFILES.xml" if "dir" in way else "robot.xml")
            file.write_text(PROFILE.format(port=port))
            if way == "profile":
                monkeypatch.setenv(f"{version}_DEFAULT_PROFILES_FILE", str(file))
        monkeypatch.delenv("SKIP_DEFAULT_XML_FILE")
        address = {"ROS_DISCOVERY_SERVER": f"127.0.0.1:{port}"}
        if way == "variable":
            monkeypatch.setenv(*address.popitem())
        if way == "environment file":
            (tmp_path / "robot.json").write_text(json.dumps(address))
            monkeypatch.setenv("FASTDDS_ENVIRONMENT_FILE", str(tmp_path / "robot.json"))

        assert is_contacted(server, tmp_path, {})
        assert not is_contacted(server, tmp_path, private_domain())


def test_cyclone_loses_the_users_peers(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    monkeypatch.setenv("CYCLONEDDS_URI", "file:///etc/robot.xml")

    environment = os.environ | private_domain()

    assert environment["RMW_IMPLEMENTATION"] == "rmw_cyclonedds_cpp"
    assert not environment["CYCLONEDDS_URI"]


def test_a_private_command_leaves_zenoh_before_it_loads_ros():
    code = (
        "import contextlib; from clp_snn_ros.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['demo', '--help'])\n"
        "import rclpy; print(rclpy.get_rmw_implementation_identifier())"
    )
    env = {**os.environ, "RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}

    said = subprocess.check_output([sys.executable, "-c", code], env=env, text=True)

    assert said.endswith("rmw_fastrtps_cpp\n")
