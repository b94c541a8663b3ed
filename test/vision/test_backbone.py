import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.photos import photo

from clp_snn_ros.vision import backbone as module
from clp_snn_ros.vision.backbone import Backbone, cached_file
from clp_snn_ros.vision.catalogue import BackboneError, find_model
from clp_snn_ros.vision.dinov2 import quantise, quantise_filters
from clp_snn_ros.vision.export import export
from clp_snn_ros.vision.pictures import ImageError
from clp_snn_ros.vision.weights import eager_embedder, fetch

PHOTOS = [photo(name, 224, 224) for name in ("coffee", "chelsea", "astronaut")]
MEAN, DEVIATION = np.float32([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]])


@pytest.fixture(scope="module")
def default():
    return Backbone(threads=2)


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "cache_directory", lambda: tmp_path / "cache")
    return tmp_path / "cache" / "models"


def exported_here(name, **options):
    """Spares the seconds that a new process takes to import torch."""
    model = find_model(name, **options)
    export(model, "float32", cached_file(model, "float32"))
    return Backbone(name, threads=1, **options)


def cosine(x, reference):
    return x @ reference / np.linalg.norm(reference)


def run_in_torch(network, rgb, mean=MEAN, deviation=DEVIATION):
    import torch

    with torch.inference_mode():
        image = torch.tensor((rgb / 255 - mean) / deviation, dtype=torch.float32)
        return network.eval()(image.permute(2, 0, 1)[None])


def mean_colour_model(path, keep_map=False):
    body = "Identity(x)" if keep_map else "GlobalAveragePool(x)"
    size = 224 if keep_map else 1
    graph = f"g (float[N,3,224,224] x) => (float[N,3,{size},{size}] y) {{ y = {body} }}"
    onnx.save(onnx.parser.parse_model(f'<ir_version: 8, opset_import: ["": 17]> {graph}'), path)
    return path


def test_dinov2_gives_the_features_of_transformers(default):
    transformers = pytest.importorskip("transformers")
    network = transformers.AutoModel.from_pretrained("facebook/dinov2-small")
    exact, eager = Backbone(precision="float32"), eager_embedder(find_model("dinov2_small"))
    assert (default.dim, default.precision, default.identity) == (384, "int8", exact.identity)
    for rgb in PHOTOS:
        reference = run_in_torch(network, rgb).pooler_output[0].numpy()
        assert exact.infer(rgb) == pytest.approx(reference, abs=2e-3)
        assert cosine(eager(rgb), reference) > 0.9999
        assert cosine(default.embed(rgb), reference) > 0.985


def test_features_are_unit_vectors_and_do_not_depend_on_threads(default):
    rgb = photo("coffee", 640, 480)[10:, ::-1]
    x = default.embed(rgb)
    assert x.dtype == np.float32
    assert np.linalg.norm(x) == pytest.approx(1)
    assert np.array_equal(x, Backbone(threads=1).embed(rgb.copy()))


def test_the_identity_that_memories_hold_stays(default):
    assert default.identity == "dinov2-ad054cd5f0"


def test_a_cached_model_needs_neither_torch_nor_the_hub(default):
    code = "import sys, clp_snn_ros; clp_snn_ros.Backbone(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "onnxruntime" in modules
    assert not {"torch", "transformers", "huggingface_hub", "onnx", "rclpy"} & set(modules)


def test_a_copy_of_the_weights_is_the_same_backbone_offline(
    default, tmp_path, empty_cache, monkeypatch
):
    shutil.copyfile(fetch(find_model("dinov2_small")), tmp_path / "model.safetensors")
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path / "no hub"))
    with pytest.raises(BackboneError, match="could not be downloaded"):
        Backbone()
    local = Backbone(tmp_path)
    assert local.identity == default.identity == find_model("dinov2_small", tmp_path).identity
    assert local.embed(PHOTOS[0]) @ default.embed(PHOTOS[0]) > 0.99


@given(st.integers(0, 1000))
def test_no_two_neighbouring_int8_weights_can_saturate_16_bits(seed):
    matrix = np.random.default_rng(seed).standard_t(5, (64, 8)).astype(np.float32)
    weights, scale = quantise(matrix)
    assert np.abs(weights * scale - matrix).max() <= scale.max() * 0.501
    for extreme in (np.maximum(weights, 0), np.minimum(weights, 0)):
        assert np.abs(255 * extreme.astype(int).reshape(-1, 2, 8).sum(axis=1)).max() < 2**15


@given(st.integers(0, 1000))
def test_int8_filters_answer_a_plain_colour_within_half_a_step_and_cannot_saturate(seed):
    matrix = np.random.default_rng(seed).standard_t(5, (588, 8)).astype(np.float32)
    weights, scale = quantise_filters(matrix)
    errors = (weights - matrix / scale).reshape(-1, 3, 8)
    assert np.abs(errors).max() <= 1.001
    assert np.abs(errors.sum(axis=0)).max() <= 0.501
    for extreme in (np.maximum(weights, 0), np.minimum(weights, 0)):
        assert np.abs(255 * extreme.astype(int).reshape(-1, 2, 8).sum(axis=1)).max() < 2**15


def test_resnet18_gives_the_features_of_timm():
    timm = pytest.importorskip("timm")
    network = timm.create_model("resnet18.a1_in1k", pretrained=True, num_classes=0)
    reference = run_in_torch(network, PHOTOS[0])[0].numpy()
    assert cosine(exported_here("resnet18").embed(PHOTOS[0]), reference) > 0.9999


def test_efficientnet_takes_local_weights_and_no_others(tmp_path, empty_cache):
    torch, models = pytest.importorskip("torch"), pytest.importorskip("torchvision.models")
    torch.manual_seed(0)
    network, file = models.efficientnet_b0(), tmp_path / "weights.pth"
    for layer in network.modules():
        layer.momentum = None  # Batch norm takes the statistics of the one batch below.
    network(torch.randn(2, 3, 224, 224))
    torch.save(network.state_dict(), file)
    network.classifier = torch.nn.Identity()

    backbone = exported_here("efficientnet_b0", weights=file)
    assert (backbone.dim, backbone.threshold) == (1280, 0.75)
    assert backbone.identity != find_model("efficientnet_b0").identity
    assert cosine(backbone.embed(PHOTOS[0]), run_in_torch(network, PHOTOS[0])[0].numpy()) > 0.9999
    with pytest.raises(BackboneError, match="tensors are missing"):
        exported_here("resnet18", weights=file)
    with pytest.raises(BackboneError, match="Nothing says which network"):
        Backbone(file)


def test_a_transformers_folder_brings_its_own_normalisation(tmp_path, empty_cache):
    transformers = pytest.importorskip("transformers")
    sizes = {"hidden_size": 16, "intermediate_size": 16, "num_attention_heads": 2}
    config = transformers.ViTConfig(num_hidden_layers=1, initializer_range=0.5, **sizes)
    network = transformers.ViTForImageClassification(config)
    network.save_pretrained(tmp_path)
    stated = '{"image_mean": [0.5, 0.5, 0.5], "image_std": [0.5, 0.5, 0.5]}'
    (tmp_path / "preprocessor_config.json").write_text(stated)
    reference = run_in_torch(network.vit, PHOTOS[0], 0.5, 0.5).last_hidden_state[0, 0].numpy()
    assert exported_here(tmp_path).infer(PHOTOS[0]) == pytest.approx(reference, abs=1e-3)


def test_nodes_that_start_together_share_one_export_and_mend_a_damaged_one(tmp_path, empty_cache):
    file = mean_colour_model(tmp_path / "mean.onnx")
    with ThreadPoolExecutor() as pool:
        backbones = list(pool.map(Backbone, [file, file]))
    [cached] = empty_cache.glob("*.onnx")
    os.truncate(cached, 40)
    expected = (PHOTOS[0].mean((0, 1)) / 255 - MEAN) / DEVIATION
    for backbone in (*backbones, Backbone(file)):
        assert backbone.infer(PHOTOS[0]) == pytest.approx(expected, abs=1e-3)


def test_a_model_that_gives_no_vector_is_refused(tmp_path, empty_cache):
    with pytest.raises(BackboneError, match="into one vector"):
        Backbone(mean_colour_model(tmp_path / "map.onnx", keep_map=True))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"name": "dinov2-small"}, "Did you mean 'dinov2_small'"),
        ({"name": "/no/such/folder"}, "no weights at"),
        ({"weights": "absent.pth"}, "no weights at"),
        ({"precision": "float"}, "Did you mean 'float32'"),
        ({"name": "resnet18", "precision": "int8"}, "no int8 form"),
        ({"threads": -1}, "threads"),
    ],
)
def test_a_wrong_choice_is_named(options, reason):
    with pytest.raises(BackboneError, match=reason):
        Backbone(**options)


@pytest.mark.parametrize("rgb", [PHOTOS[0] / 255, PHOTOS[0][..., 0], PHOTOS[0][:0], None])
def test_what_is_no_rgb_picture_is_refused(default, rgb):
    with pytest.raises(ImageError, match="8-bit RGB"):
        default.embed(rgb)
