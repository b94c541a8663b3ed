import numpy as np

from clp_snn_ros.experiments.data.datasets import Clip, Dataset
from clp_snn_ros.experiments.studies.open_world import measure


def test_the_figures_count_what_they_say():
    """Four objects at right angles. One test frame in four shows something else altogether."""
    axes = np.eye(5, dtype=np.float32)
    train = [Clip(f"thing {i}", [axes[i]] * 2) for i in range(4)]
    test = [
        Clip(f"thing {i}", [axes[i], axes[i], axes[4] + axes[i] / 9, axes[i]]) for i in range(4)
    ]
    for readout in "winner", "learned":
        figures = measure(Dataset(train, test), [0, 1], readout, 0.75)
        assert figures["accuracy, one clip per object"] == figures["accuracy, all clips"] == 1
        for count in 1, 2:
            assert figures[f"{count} taught: taught frames named right"] == 0.75
            assert figures[f"{count} taught: untaught frames called unknown"] == 1
            assert figures[f"{count} taught: unknown AUROC"] == 1
        # Each of the two taught objects is lost and found once, in 4 x 3 pairs of frames.
        assert figures["stream, per frame: name changes within an object"] == 4 / 12
        assert figures["stream, smoothed: previous object's name shown"] == 0
