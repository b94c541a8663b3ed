"""List the files in a folder of models, with their hashes and the commands that make them."""

import json
import sys
from pathlib import Path

from clp_snn_ros.scene.model_files import MANIFEST, MODELS, hash_of

_PACKAGE = "python -m clp_snn_ros.experiments.pretraining"
_MADE_BY = {
    "confidence.json": f"{_PACKAGE}.confidence",
    "outlines.onnx": f"{_PACKAGE}.outlines",
    "scene1.safetensors": f"{_PACKAGE}, of version 0.2",
}


def write(folder: Path) -> None:
    entries = {
        file.name: {"sha256": hash_of(file), "made by": _MADE_BY.get(file.name, _PACKAGE)}
        for file in sorted(folder.iterdir())
        if file.name != MANIFEST
    }
    (folder / MANIFEST).write_text(json.dumps(entries, indent=2) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else MODELS)
