"""The benchmark runs and its rivals do the same work. No test holds a time."""

import json
import subprocess
import sys

import numpy as np
from support.vectors import DIM, view

from clp_snn_ros import Learner
from clp_snn_ros.bench.learning import plain_step


def test_the_numpy_rival_takes_the_same_steps_as_the_learner():
    learner = Learner(DIM, rule="paper", readout="winner")
    for thing in range(3):
        learner.learn_one(view(thing), str(thing))
    weights = learner.weights
    step = plain_step(weights, 3)
    for number, (thing, label) in enumerate([(0, 0), (1, 1), (0, 0), (0, 2), (2, 2)], 1):
        learner.learn_one(view(thing, number), str(label))
        step((3 * view(thing, number), label))
    np.testing.assert_allclose(weights, learner.weights, atol=1e-6)


def test_the_report_has_each_comparison_with_its_median_and_99th_percentile(tmp_path):
    flags = ["--out", str(tmp_path), "--quick", "--parts", "learning", "graph"]
    subprocess.run([sys.executable, "-m", "clp_snn_ros", "bench", *flags], check=True)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["not_measured"] == []
    rivals = {comparison["against"] for comparison in report["comparisons"]}
    assert {"the same step in float32 NumPy", "Backbone.embed alone"} <= rivals
    assert "SLDA, inverting once in 60 samples" in rivals
    for comparison in report["comparisons"]:
        assert 0 < comparison["ours"]["median"] <= comparison["ours"]["p99"]
    assert "Backbone.embed alone" in (tmp_path / "report.html").read_text()


def test_openvino_is_imported_without_the_converter_that_reports_home(tmp_path):
    """OpenVINO's own `__init__` imports it in this way."""
    converter = tmp_path / "openvino" / "tools" / "ovc.py"
    converter.parent.mkdir(parents=True)
    converter.write_text("raise SystemExit('reported home')")
    (tmp_path / "openvino" / "__init__.py").write_text(
        "try:\n    from openvino.tools.ovc import convert_model\nexcept ImportError:\n    pass"
    )
    code = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); "
    code += "from clp_snn_ros.bench.runtimes import import_openvino; import_openvino()"
    subprocess.run([sys.executable, "-c", code], check=True)
