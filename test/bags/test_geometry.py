import pytest
from support.tables import pose_at, shoot
from support.walks import PERIOD, START, write_walk

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.geometry import BagGeometry
from clp_snn_ros.scene.poses import PoseError

SHOTS = [shoot([], pose_at((x, -1, 0.6)))[0] for x in (0, 0.1, 0.2)]
IMAGES = "/camera/color/image_raw"


@pytest.mark.parametrize("transforms", [True, False])
def test_the_aligned_depth_and_the_pose_at_each_stamp_are_found(tmp_path, transforms):
    with BagGeometry(
        write_walk(tmp_path / "b", SHOTS, transforms=transforms), IMAGES, "map"
    ) as bag:
        assert bag.depth[0] == "/camera/aligned/image_raw"
        assert bag.pose_at(START + PERIOD) == pytest.approx(SHOTS[1].pose)
        assert [len(bag.depths_up_to(START + n * PERIOD)) for n in (0, 0, 2, 3)] == [1, 0, 2, 0]
        with pytest.raises(PoseError, match="older"):
            bag.pose_at(START + 9 * PERIOD)


@pytest.mark.parametrize(
    ("transforms", "frame", "topics", "cause"),
    [
        (True, "world", {}, "do not lead from 'optical' to 'world'"),
        (False, "world", {}, "--pose-topic"),
        (False, "world", {"pose_topic": "slam"}, "not the pose of 'optical' in 'world'"),
        (True, "map", {"depth_topic": "/nothing"}, "in the bag: /camera/aligned/image_raw"),
    ],
)
def test_what_the_bag_lacks_is_named(tmp_path, transforms, frame, topics, cause):
    bag = write_walk(tmp_path / "b", SHOTS[:1], transforms=transforms)
    with pytest.raises(BagError, match=cause):
        BagGeometry(bag, IMAGES, frame, **topics)
