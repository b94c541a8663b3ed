"""200,000 frames through all the nodes, with questions, answers and labels along the way."""

import threading

import numpy as np
import psutil
import pytest
from onnx import TensorProto, helper, save
from support.ros import Peer, image_message, new_namespace, running, wait_for

from clp_snn_ros import Robot
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.msg import Label, Prediction

FRAMES, SETTLED_AFTER, PER_SCENE = 200_000, 50_000, 20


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

        def megabytes():
            held = {name: psutil.Process(pid).memory_info().rss / 1e6 for name, pid in pids.items()}
            return held | {"file": memory.stat().st_size / 1e6}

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
                settled = megabytes()
        final, report = megabytes(), peer.report("learner")

    print(*(f"{name}: {settled[name]:.1f} MB, then {final[name]:.1f}" for name in final), sep="\n")
    assert (report["prototypes"], report["objects"]) == (report["capacity"], "25")
    assert {name for name in final if final[name] > 1.05 * settled[name] + 1} == set()
