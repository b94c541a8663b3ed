"""Long streams through all the nodes, with questions, answers and labels along the way."""

import itertools
import threading
import time

import numpy as np
import psutil
import pytest
from onnx import TensorProto, helper, save
from sensor_msgs.msg import Image
from support.ros import Peer, image_message, new_namespace, running, wait_for

from clp_snn_ros import Robot
from clp_snn_ros.demo import tabletop
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.msg import Detections, Label, Prediction
from clp_snn_ros.vision.pictures import shrink, to_jpeg

FRAMES, SETTLED_AFTER, PER_SCENE = 200_000, 50_000, 20
SCENE_FRAMES = 20_000


def pooling_backbone(path):
    """384 block means. A real network would take over an hour for these frames."""
    node = helper.make_node("AveragePool", ["x"], ["y"], kernel_shape=[14, 28], strides=[14, 28])
    shapes = {"x": [1, 3, 224, 224], "y": [1, 3, 16, 8]}
    x, y = (helper.make_tensor_value_info(n, TensorProto.FLOAT, s) for n, s in shapes.items())
    flatten = helper.make_node("Flatten", ["y"], ["features"])
    features = helper.make_tensor_value_info("features", TensorProto.FLOAT, [1, 384])
    graph = helper.make_graph([node, flatten], "pool", [x], [features], value_info=[y])
    save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)
    return str(path)


def scene(number):
    blocks = np.random.default_rng(number).integers(0, 256, (16, 8, 3), np.uint8)
    return image_message(blocks.repeat(4, axis=0).repeat(8, axis=1))


def megabytes(pids, memory):
    held = {name: psutil.Process(pid).memory_info().rss / 1e6 for name, pid in pids.items()}
    return held | {"file": memory.stat().st_size / 1e6}


def grown(settled, final):
    print(*(f"{name}: {settled[name]:.1f} MB, then {final[name]:.1f}" for name in final), sep="\n")
    return {name for name in final if final[name] > 1.05 * settled[name] + 1}


@pytest.mark.long
@pytest.mark.timeout(2 * 3600)
def test_memory_stays_flat_over_200_000_frames(tmp_path):
    namespace, memory = new_namespace(), tmp_path / "memory.db"
    overrides = {
        "feature_extractor": {"backbone": pooling_backbone(tmp_path / "pool.onnx"), "threads": 1},
        "learner": {"memory": str(memory)},
    }
    nodes = robot_nodes(namespace=namespace, overrides=overrides)
    with (
        running(nodes, log_level="warn") as graph,
        Peer(namespace) as peer,
        Robot(namespace) as bot,
    ):
        pids = {name: process.pid for name, process in graph.running.items()}
        answered, latest = threading.Semaphore(0), {}

        def on_prediction(prediction):
            latest["id"] = prediction.sample_id
            answered.release()

        peer.node.create_subscription(Prediction, "prediction", on_prediction, 10)
        images = peer.node.create_publisher(type(scene(0)), "image", 5)
        labels = peer.node.create_publisher(Label, "label", 100)
        wait_for(lambda: images.get_subscription_count() and bot.is_up())
        done = 0
        while done < FRAMES:
            number = done // PER_SCENE
            image = scene(number % 50 if number % 10 == 0 else 1000 + number)
            image.header.stamp.sec, image.header.stamp.nanosec = divmod((done + 1) * 10**8, 10**9)
            images.publish(image)
            if not answered.acquire(timeout=5):
                continue
            done += 1
            if number % 10 == 0 and 0 < done % PER_SCENE < 5:
                labels.publish(Label(sample_id=latest["id"], label=f"object {number % 50}"))
            if done % 1000 == 0:
                bot.answer(bot.inventory().questions[-1].id, f"answer {done // 1000 % 20}")
            if done == SETTLED_AFTER:
                settled = megabytes(pids, memory)
        final, report = megabytes(pids, memory), peer.report("learner")

    assert (report["prototypes"], report["objects"]) == (report["capacity"], "25")
    assert grown(settled, final) == set()


def comings_and_goings():
    """Table after table, each with other objects, which the swaying camera loses and finds."""
    for seed in itertools.count():
        names = np.random.default_rng(seed).permutation(tabletop.NAMES)[: 1 + seed % 5]
        for view in tabletop.film(tabletop.LOOP, names.tolist(), seed=seed, sway=2.0):
            yield image_message(shrink(view.rgb, 320))


@pytest.mark.long
@pytest.mark.timeout(2 * 3600)
def test_memory_stays_flat_while_objects_come_and_go(tmp_path):
    namespace, memory = new_namespace(), tmp_path / "memory.db"
    overrides = {"*": {"mode": "scene"}, "learner": {"memory": str(memory), "window": 500}}
    nodes = robot_nodes(namespace=namespace, overrides=overrides)
    with (
        running(nodes, log_level="error") as graph,
        Peer(namespace) as peer,
        Robot(namespace, timeout=90) as bot,
    ):
        pids = {name: process.pid for name, process in graph.running.items()}
        answered, tracks = threading.Semaphore(0), set()

        def on_detections(frame):
            tracks.update(detection.track_id for detection in frame.detections)
            answered.release()

        peer.node.create_subscription(Detections, "detections", on_detections, 10)
        images = peer.node.create_publisher(Image, "image", 5)
        wait_for(lambda: images.get_subscription_count() and bot.is_up())
        for done, image in zip(range(1, SCENE_FRAMES + 1), comings_and_goings(), strict=False):
            image.header.stamp.sec, image.header.stamp.nanosec = divmod(done * 10**8, 10**9)
            due = time.monotonic() + 1 / 30
            images.publish(image)
            answered.acquire(timeout=5)
            time.sleep(max(due - time.monotonic(), 0))
            if done % 200 == 0:
                bot.pick(box=(100, 80, 180, 160), follow=1)
            if done % 1000 == 0 and (questions := bot.inventory().questions):
                bot.ignore(questions[0].id) if done % 2000 else bot.skip(questions[0].id)
            if done == 1000:
                view = tabletop.picture(["cup"])
                bot.teach_object("cup", box=view.boxes["cup"], photograph=to_jpeg(view.rgb))
            if done == SCENE_FRAMES // 4:
                settled = megabytes(pids, memory)
        final = megabytes(pids, memory)

    print(f"{len(tracks)} tracks")
    assert len(tracks) > SCENE_FRAMES / tabletop.LOOP
    assert grown(settled, final) <= {"file"}  # It keeps the lessons and the open questions.
