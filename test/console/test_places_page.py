"""Outlines and the plan in Chromium, with the real nodes in the demo's room."""

from array import array

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from playwright.sync_api import expect
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from support.console import middle, press
from support.ros import wait_for

from clp_snn_ros.demo import room
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.place_messages import plane_message, pose_message
from clp_snn_ros.vision.pictures import to_jpeg

THINGS = MUG, TEA, _ = room.things()


@pytest.fixture(scope="module")
def overrides():
    scene = {"mode": "scene", "map_frame": "map", "pose_topic": "pose", "find_unknown": False}
    return {"*": scene, "console": {"map_topic": "floor"}}


def look_at_the_table(rig):
    """Sway before the first table, with depth and poses. Returns the view from the middle."""
    shots = [room.view(x, THINGS) for x in (0.96, 1.0, 1.04, 1.0)]
    kinds = {"depth": Image, "camera_info": CameraInfo, "pose": PoseStamped}
    depths, infos, poses = (rig.peer.node.create_publisher(k, t, 5) for t, k in kinds.items())

    def send(header, index):
        shot, in_map = shots[index], Header(stamp=header.stamp, frame_id="map")
        infos.publish(
            CameraInfo(header=header, width=640, height=480, k=shot.camera_matrix.ravel())
        )
        depths.publish(plane_message(header, shot.depth))
        poses.publish(PoseStamped(header=in_map, pose=pose_message(shot.pose[:3, 3], shot.pose)))

    rig.camera.before_each = send
    rig.camera.play([shot.rgb for shot in shots])
    return shots[1]


def publish_floor(rig):
    """4 m by 2 m, turned a quarter to the left about (2, 0): it covers x 0 to 2 and y 0 to 4."""
    grid = OccupancyGrid(header=Header(frame_id="map"), data=array("b", [0] * 799 + [100]))
    grid.info.resolution, grid.info.width, grid.info.height = 0.1, 40, 20
    grid.info.origin.position.x = 2.0
    grid.info.origin.orientation.z = grid.info.origin.orientation.w = 0.5**0.5
    rig.peer.node.create_publisher(OccupancyGrid, "floor", qos.LATCHED).publish(grid)


def in_metres(page, point):
    x, y, width, height = page.locator("#floor").bounding_box().values()
    return [2 * (point[0] - x) / width, 4 * (y + height - point[1]) / height]


def test_things_are_outlined_shown_on_the_floor_found_by_name_and_removed(rig, visit):
    shot = look_at_the_table(rig)
    for index, thing in enumerate((MUG, TEA)):
        rig.robot.teach_object(
            thing.name, box=shot.box_of(index), photograph=to_jpeg(shot.rgb, 640)
        )
    publish_floor(rig)
    page = visit(rig.url)
    expect(page.locator("#detections .outlined")).to_have_count(2)
    expect(page.locator("#pins bdi")).to_have_count(2)
    wait_for(lambda: page.locator("#pins img").first.evaluate("image => image.complete"))
    assert page.request.get(rig.url + page.locator("#floor").get_attribute("href")).ok

    page.keyboard.press("m")
    page.keyboard.type("tea")
    expect(page.locator(".place bdi")).to_have_text(["tea"])
    far = np.hypot(*np.subtract(TEA.centre[:2], shot.pose[:2, 3]))
    expect(page.locator("#where-answer")).to_contain_text(f"is {far:.1f} m from the robot")
    expect(page.locator("#where-answer")).to_contain_text("has been there for")
    thing, robot = (middle(page.locator(s)) for s in ("#plan-dots", "#plan-cameras circle"))
    assert in_metres(page, thing) == pytest.approx(TEA.centre[:2], abs=0.06)
    assert in_metres(page, robot) == pytest.approx(shot.pose[:2, 3], abs=0.08)
    assert middle(page.locator("#plan-cameras path"))[1] < robot[1]  # It looks along y.

    rig.camera.show(None)
    page.locator(".place").get_by_role("button", name="Remove").click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(page.locator("#where-answer")).to_contain_text("no place for")
    assert [place.label for place in rig.robot.where()] == ["mug"]
    press(page, "Remove all")
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(page.get_by_text("No places yet")).to_be_visible()
    assert not rig.robot.where(gone=True)
