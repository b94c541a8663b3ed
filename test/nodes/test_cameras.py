"""Cameras of every kind, several at once, and a second robot next door."""

from array import array
from dataclasses import replace

import pytest
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage
from support.photos import photo
from support.ros import Peer, image_message, new_namespace, running, wait_for

from clp_snn_ros import Robot
from clp_snn_ros.client.robot import RobotError
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.msg import Prediction
from clp_snn_ros.vision.pictures import to_jpeg

HOME, NEXT_DOOR = new_namespace(), new_namespace()


@pytest.fixture(scope="module")
def peer():
    overrides = {"*": {"use_sim_time": True}}  # Nobody publishes /clock, so time stands still.
    nodes = robot_nodes(namespace=HOME, console=False, overrides=overrides)
    wrist = replace(nodes[0], name="wrist", remappings={"image": f"{HOME}/wrist/image_raw"})
    neighbour = robot_nodes(namespace=NEXT_DOOR)[1]
    with running([wrist, *reversed(nodes)]), running([neighbour]), Peer(HOME) as peer:
        yield peer


def jpeg(name):
    return CompressedImage(format="jpeg", data=array("B", to_jpeg(photo(name))))


def test_a_node_without_images_names_its_topic_and_those_that_exist(peer):
    stray = peer.camera("webcam/image_raw")
    message = f"Waiting for images on {HOME}/image. Image topics: {HOME}/webcam/image_raw."
    wait_for(lambda: peer.report("feature_extractor").get("message") == message)
    peer.node.destroy_publisher(stray.publisher)


@pytest.mark.parametrize(
    ("topic", "message", "qos"),
    [
        ("image", image_message(photo("coffee", 160, 120)), qos_profile_sensor_data),
        ("image", image_message(photo("coffee", 1280, 720)), 5),
        ("image/compressed", jpeg("coffee"), qos_profile_sensor_data),
        ("wrist/image_raw", jpeg("coffee"), 5),
    ],
    ids=["best effort", "reliable", "image_transport", "compressed topic"],
)
def test_any_camera_gets_predictions_with_its_own_header(peer, topic, message, qos):
    predictions = peer.record(Prediction, "prediction")
    publisher = peer.node.create_publisher(type(message), topic, qos)
    message.header.frame_id, message.header.stamp.sec = f"{topic} é", -5
    timer = peer.node.create_timer(0.2, lambda: publisher.publish(message))
    wait_for(lambda: any(prediction.header == message.header for prediction in predictions))
    timer.cancel()
    peer.node.destroy_publisher(publisher)


def test_two_cameras_feed_one_learner_and_keep_their_questions_apart(peer):
    head, wrist = peer.camera(rate=4), peer.camera("wrist/image_raw", CompressedImage, rate=4)
    scenes = {
        head.show(photo("chelsea")): "feature_extractor",
        wrist.show(jpeg("chelsea")): "wrist",
    }
    with Robot(HOME, timeout=60) as robot, Robot(NEXT_DOOR, timeout=60) as neighbour:

        def questions():
            return [q for q in robot.inventory().questions if q.header.frame_id in scenes]

        wait_for(lambda: len(questions()) == 2)
        assert all(q.camera == f"{HOME}/{scenes[q.header.frame_id]}" for q in questions())
        with pytest.raises(RobotError, match="several cameras"):
            robot.teach("cat", 5)
        wrist.show(jpeg("rocket"))
        robot.teach("cat", 2, camera=f"{HOME}/feature_extractor")
        wait_for(lambda: robot.predict().label == "cat")
        latest = wait_for(lambda: (p := robot.predict()).camera.endswith("wrist") and p)
        assert latest.label == ""
        assert list(neighbour.inventory().objects) == list(neighbour.inventory().questions) == []
