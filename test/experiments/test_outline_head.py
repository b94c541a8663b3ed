import numpy as np
import pytest

torch = pytest.importorskip("torch")

from clp_snn_ros.experiments.pretraining import outline_head  # noqa: E402
from clp_snn_ros.vision.runtime import Session  # noqa: E402


def test_the_head_learns_a_bright_patch_and_its_export_says_the_same(tmp_path):
    masks = torch.zeros(8, 64, 64, dtype=torch.uint8)
    for index, mask in enumerate(masks):
        mask[8 + 2 * index : 56, 8 : 30 + 3 * index] = 255
    tokens = masks[:, 4::8, 4::8].reshape(8, 64, 1).expand(-1, -1, 6) // 20
    squares = outline_head.Squares(tokens.char(), masks[..., None].repeat(1, 1, 1, 3), masks)
    head = outline_head.train(squares, 12, lambda _: None, batch=4)
    assert outline_head.overlap(head, squares) > 0.8
    outline_head.export(head, tmp_path / "head.onnx")
    inputs = squares.tokens[:1] * outline_head.TOKEN_STEP, squares.pixels[:1]
    [logits] = Session(tmp_path / "head.onnx").run(
        {"tokens": inputs[0].numpy(), "pixels": inputs[1].numpy()}
    )
    assert np.allclose(logits, head(*inputs)[0].detach(), atol=1e-3)
