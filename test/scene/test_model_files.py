import json
import shutil

import pytest

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.experiments.pretraining import manifest
from clp_snn_ros.scene import features, model_files
from clp_snn_ros.scene.model_files import MANIFEST, MODELS


def forget():
    model_files.model_file.cache_clear()
    features.features_for.cache_clear()


@pytest.fixture
def models(tmp_path, monkeypatch):
    monkeypatch.setattr(model_files, "MODELS", shutil.copytree(MODELS, tmp_path / "models"))
    forget()
    yield tmp_path / "models"
    forget()


def test_the_manifest_is_that_of_the_shipped_files_which_stay_under_ten_megabytes(models):
    manifest.write(models)
    assert json.loads((models / MANIFEST).read_text()) == json.loads(
        (MODELS / MANIFEST).read_text()
    )
    assert sum(file.stat().st_size for file in MODELS.iterdir()) < 10e6


def test_a_changed_file_is_refused_until_it_is_listed_and_then_gives_another_identity(models):
    before = features.features_for().name
    with (models / "crops.onnx").open("ab") as file:
        file.write(b"\0")
    forget()
    with pytest.raises(ClpSnnError, match=r"crops\.onnx is not the file that manifest\.json lists"):
        features.features_for()
    manifest.write(models)
    assert features.features_for().name != before
