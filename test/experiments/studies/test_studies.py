import json

import numpy as np
import pytest

from clp_snn_ros.cli import main
from clp_snn_ros.experiments.studies import convergence, raster


def report(study, out, *options):
    assert main(["study", study, "--out", str(out), *options]) == 0
    assert "data:image/svg+xml" in (out / "report.html").read_text(encoding="utf-8")
    return json.loads((out / "report.json").read_text(encoding="utf-8"))[study]


def test_the_local_rule_converges_as_the_paper_reports(tmp_path):
    final = report("convergence", tmp_path)
    for dim in (64, 256, 1280):
        clp, floating, int8 = final[f"d = {dim}"].values()
        assert floating == pytest.approx(clp, abs=0.005)
        assert clp == pytest.approx({"cosine": 1, "norm": 1, "dot": 1}, abs=0.005)
        assert int8["dot"] == pytest.approx(1, abs=0.01)
    # In int8 the norm ends too high and the cosine too low, the more so the more dimensions.
    low, high = final["d = 64"]["int8"], final["d = 1280"]["int8"]
    assert 1 < low["norm"] < high["norm"] < 1.1
    assert 0.9 < high["cosine"] < low["cosine"]


def test_a_real_class_joins_the_synthetic_clusters(monkeypatch):
    monkeypatch.setattr(convergence, "STEPS", 10)
    final = convergence.study(np.float32([[3, 4, 0], [3, 4, 0]])).results["real class, d = 3"]
    assert final["float"] == pytest.approx({"cosine": 1, "norm": 1, "dot": 1})


def test_operations_follow_the_active_inputs_and_the_sweeps(tmp_path):
    results = report("sparsity", tmp_path)
    half = next(row for row in results["by_sparsity"] if row["sparsity"] == 0.5)
    # 640 inputs and the winner reach 300 prototypes and the detector; the reward reaches 300.
    assert (half["spikes"], half["synaptic_ops"]) == (642, 641 * 301 + 300)
    sweeps = {row["interval"]: row["learning_ops"] / (300 * 1280) for row in results["by_interval"]}
    assert (sweeps[1], sweeps[5], sweeps[20]) == (20, 4, 1)
    assert {row["weight_updates"] for row in results["by_interval"]} == {1280}


def test_the_raster_shows_a_novel_and_a_known_sample(tmp_path):
    results = report("raster", tmp_path, "--inhibition", "hub", "--rule", "imprint")
    assert (results["novel"]["weight_updates"], results["known"]["weight_updates"]) == (128, 0)


def test_a_stream_with_no_known_sample_still_has_a_raster():
    section, results = raster.study([(np.float32([1, 2]), None)])
    assert "known" not in results
    assert "data:image/svg+xml" in section.html("spikes")


@pytest.mark.parametrize(
    ("options", "message"), [(["--rule", "imprnt"], "imprint"), (["nowhere"], "nowhere")]
)
def test_bad_input_is_named(tmp_path, capsys, options, message):
    assert main(["study", "raster", *options, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
