"""Correcting and redrawing on a running robot in scene mode."""

from support.ros import Peer, new_namespace, running, wait_for

from clp_snn_ros import Robot
from clp_snn_ros.demo import tabletop
from clp_snn_ros.launching.graph import robot_nodes


def test_a_corrected_object_has_its_new_name_and_one_undo_gives_it_the_old_one():
    namespace, settings = (
        new_namespace(),
        {"*": {"mode": "scene"}, "learner": {"memory": ":memory:"}},
    )
    nodes = robot_nodes(namespace=namespace, console=False, overrides=settings)
    nodes = [node for node in nodes if node.executable in ("feature_extractor", "learner")]
    view = next(iter(tabletop.film(tabletop.LOOP, ["cup", "badge"])))
    with running(nodes), Peer(namespace) as peer, Robot(namespace, timeout=180) as robot:

        def shows(*names):
            return wait_for(
                lambda: {x.label for x in robot.detections().detections} - {""} == {*names}
            )

        peer.camera(rate=4).show(view.rgb)
        robot.detections()
        for thing in ("cup", "badge"):
            robot.teach_object("badge", box=view.boxes[thing])
        done = robot.correct("cup", box=view.boxes["cup"], ask=True, seen="badge")
        assert (done.lesson, done.moved, done.doubtful, done.rival) == (3, [1], [], "badge")
        shows("cup", "badge")
        robot.undo()
        shows("badge")

        cup, badge = robot.details([1, 2])
        [redrawn] = robot.details(robot.redraw(cup.id, badge.box))
        assert (redrawn.picture, redrawn.name) == (cup.picture, "badge")
        assert max(abs(a - b) for a, b in zip(redrawn.box, badge.box, strict=True)) < 0.01
        assert [lesson.id for lesson in robot.dropped()] == [cup.id]
