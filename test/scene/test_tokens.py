import numpy as np
import pytest
from support.photos import photo

from clp_snn_ros.scene.graphs import CROP_GRAPH, CROP_LAYERS
from clp_snn_ros.scene.tokens import TokenReader, grid_for
from clp_snn_ros.vision.catalogue import CATALOGUE


@pytest.mark.parametrize(
    ("height", "width", "grid"), [(480, 640, (24, 32)), (360, 640, (21, 37)), (9000, 1, (256, 3))]
)
def test_a_picture_keeps_its_proportions_within_the_budget_of_patches(height, width, grid):
    assert grid_for(height, width, 768) == grid


def test_the_tokens_of_an_oblong_picture_are_those_of_transformers():
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    model, rgb = CATALOGUE["dinov2_small"], photo("coffee", 168, 70)
    gain, offset = model.pixels.affine()
    network = transformers.AutoModel.from_pretrained(model.hub[0], revision=model.hub[1])
    with torch.inference_mode():
        planes = torch.from_numpy(rgb * gain + offset).permute(2, 0, 1)[None]
        states = network(planes, output_hidden_states=True).hidden_states
    theirs = np.stack([states[layer][0] for layer in CROP_LAYERS], axis=1)
    theirs = (theirs - theirs.mean(axis=2, keepdims=True)) / theirs.std(axis=2, keepdims=True)

    summary, patches = TokenReader(CROP_GRAPH, "dinov2_small", precision="int8").read(rgb, 60)
    assert patches.shape == (5, 12, 4, 384)
    cosines = (np.vstack([summary[None], patches.reshape(60, 4, 384)]) * theirs).mean(axis=2)
    assert cosines.mean(axis=0).min() > 0.97
