"""What it refuses is tested through the doctor, in `cli/test_doctor_rig.py`."""

import threading

from builtin_interfaces.msg import Time
from sensor_msgs.msg import CameraInfo, CompressedImage
from std_msgs.msg import Header
from support.rgbd import SIZE, camera_info, compressed_depth
from support.ros import Peer, new_namespace, wait_for

from clp_snn_ros.ros import depth_camera, qos
from clp_snn_ros.ros.settings import ExtractorSettings


def test_a_frame_waits_for_compressed_depth_that_is_a_little_behind(monkeypatch):
    monkeypatch.setattr(depth_camera, "MAX_LAG", 60)
    early, late = compressed_depth(1000), compressed_depth(2000)
    early.header.stamp.sec, late.header.stamp.sec = 1, 2
    with Peer(new_namespace()) as peer:
        depths = peer.node.create_publisher(CompressedImage, "depth/compressedDepth", 5)
        peer.node.create_publisher(CameraInfo, "camera_info", qos.LATCHED).publish(camera_info())
        camera = depth_camera.DepthCamera(peer.node, "/image_raw")
        wait_for(lambda: camera.refresh() or camera.info.latest)
        wait_for(depths.get_subscription_count)
        depths.publish(early)
        camera.wait_for(early.header, 60)

        threading.Timer(0.3, depths.publish, [late]).start()
        camera.wait_for(header := Header(stamp=Time(sec=2)), 0)

        assert camera.at(header, SIZE, ExtractorSettings()).metres.mean() == 2
