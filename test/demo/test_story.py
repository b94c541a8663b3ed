from clp_snn_ros.demo import story

PREDICTIONS = """frame,test,truth,label,confidence
0,0,mug,,0
1,0,mug,,0.2
2,0,mug,mug,0.9
3,0,cup,mug,0.6
4,1,mug,mug,0.9
5,1,mug,cup,0.7
6,1,pen,,0.1
7,1,pen,mug,0.6
"""


def test_mistakes_are_told_as_they_happened(tmp_path):
    (tmp_path / "predictions.csv").write_text(PREDICTIONS)
    assert story.tell(story.read_stories(tmp_path / "predictions.csv")).splitlines() == [
        "mug",
        "    First sight: unknown. Taught as mug.",
        "    Recognised after 2 frames.",
        "    At the end: named right in 1 of 2 frames.",
        "cup",
        "    First sight: mistaken for mug. Taught as cup.",
        "    Not recognised within its 1 frame.",
        "pen",
        "    Never taught: unknown in 1 of 2 frames.",
    ]


def test_forgetting_is_admitted():
    report = {"classes": ["a"], "accuracy_from": "test_frames", "accuracy": 0.5, "forgetting": 0.25}
    assert story.conclusion(report).endswith("50.0%. Forgetting: 25.0%.")
