import os

import pytest

from clp_snn_ros.vision import affinity


@pytest.mark.parametrize(
    ("usable", "threads", "shares"),
    [
        ([0, 1], 2, [[0], [1]]),
        ([2, 3, 6, 7, 9], 2, [[2, 6, 9], [3, 7]]),
        ([0, 1], 1, []),
        ([0, 1], 3, []),
    ],
)
def test_threads_get_disjoint_cores_where_there_are_enough(monkeypatch, usable, threads, shares):
    monkeypatch.setattr(affinity, "usable", lambda: usable)

    assert affinity.share_out(threads) == shares


def test_a_confined_thread_gets_its_cores_back_also_after_an_error():
    before = os.sched_getaffinity(0)

    with affinity.confined_to([max(before)]):
        assert os.sched_getaffinity(0) == {max(before)}
    with pytest.raises(ZeroDivisionError), affinity.confined_to([max(before)]):
        _ = 1 / 0

    assert os.sched_getaffinity(0) == before


def test_a_thread_is_not_moved_to_cores_that_it_may_not_use():
    before = os.sched_getaffinity(0)

    with affinity.confined_to([max(before) + 1]):
        assert os.sched_getaffinity(0) == before


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("0::/robot/node", {"robot/node/cpu.max": "max 100000"}, 8),
        ("0::/robot/node", {"robot/node/cpu.max": "max 100000", "robot/cpu.max": "250 100"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("3:cpu,cpuacct:/docker/1", {"cpu,cpuacct/cpu.cfs_quota_us": "300000"}, 3),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 8),
    ],
)
def test_threads_keep_within_a_cpu_quota(tmp_path, monkeypatch, membership, files, threads):
    for name, text in {
        "self": membership,
        "cpu,cpuacct/cpu.cfs_period_us": "100000",
        **files,
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(affinity, "_MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(affinity, "_GROUPS", tmp_path)
    monkeypatch.setattr(affinity, "usable", lambda: list(range(8)))

    assert affinity.affordable() == threads
