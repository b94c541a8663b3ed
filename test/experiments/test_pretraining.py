import json
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from safetensors.numpy import load_file
from support.photos import photo

from clp_snn_ros.scene.model_files import MODELS
from clp_snn_ros.scene.proposals import Proposer

pytest.importorskip("torch")


def test_a_patch_learns_the_distances_to_the_sides_of_its_object():
    from clp_snn_ros.experiments.pretraining.box_head import target_of
    from clp_snn_ros.experiments.pretraining.collage import Collage

    owners = np.zeros((42, 56), np.uint8)
    owners[14:28, 14:42] = 1
    reader = SimpleNamespace(read=lambda *_: (None, np.zeros((3, 4, 3, 384), np.float32)))
    target = target_of(Collage(None, owners, [1.0], [0]), reader, 12)
    assert target.patches.tolist() == [5, 6]
    assert target.sides.tolist() == [[0.5, 0.5, 1.5, 0.5], [1.5, 0.5, 0.5, 0.5]]


@pytest.mark.filterwarnings("ignore")
def test_the_recipe_makes_files_of_the_kind_that_is_shipped(tmp_path):
    from clp_snn_ros.experiments.pretraining.__main__ import main

    for folder, backdrop in (("clips/ball", (160, 60, 20)), ("products", (255, 255, 255))):
        (tmp_path / folder).mkdir(parents=True)
        picture = cv2.circle(
            np.full((99, 99, 3), backdrop, np.uint8), (50, 50), 30, (0, 0, 200), -1
        )
        cv2.imwrite(str(tmp_path / folder / "0.jpg"), picture)
    cv2.imwrite(str(tmp_path / "coffee.jpg"), photo("coffee", 300, 200))
    outline = {"segmentation": [[80, 20, 210, 20, 210, 170, 80, 170]], "area": 19500, "iscrowd": 0}
    coco = {
        "images": [{"id": 1, "file_name": "coffee.jpg"}],
        "categories": [{"id": 1, "name": "cup", "supercategory": "kitchen"}],
        "annotations": [{"image_id": 1, "category_id": 1, **outline}],
    }
    (tmp_path / "instances_all.json").write_text(json.dumps(coco))
    (tmp_path / "meshes/wedge").mkdir(parents=True)
    cv2.imwrite(str(tmp_path / "meshes/wedge/texture_map.png"), photo("coffee", 32, 32))
    corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvt 0 0\nvt 1 0\nvt 0 1\n"
    faces = "".join(f"f {a}/1 {b}/2 {c}/3\n" for a, b, c in ("132", "124", "143", "234"))
    (tmp_path / "meshes/wedge/textured.obj").write_text(corners + faces)
    folders = {
        "coco": "",
        "meshes": "meshes",
        "clips": "clips",
        "products": "products",
        "out": "out",
    }
    main([*(f"--{k}={tmp_path / v}" for k, v in folders.items()), "--scenes=8", "--epochs=2"])

    for file in ("sample.safetensors", "look.safetensors"):
        made, shipped = (load_file(folder / file) for folder in (tmp_path / "out", MODELS))
        assert {k: v.shape for k, v in made.items()} == {k: v.shape for k, v in shipped.items()}
    assert "crops.onnx" in json.loads((tmp_path / "out/manifest.json").read_text())
    tokens = np.ones((5, 7, 3, 384), np.float32)
    assert Proposer(tmp_path / "out/boxes.onnx").propose(tokens, 98, 70).votes.shape[1] == 35
