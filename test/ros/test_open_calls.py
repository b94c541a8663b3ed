"""A node in this process, spun by hand, so that a test decides what comes between two turns."""

from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import rclpy
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from support.ros import new_namespace, wait_for

from clp_snn_ros.action import FindObject
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import NodeSettings
from clp_snn_ros.ros.waiting import Beat, GoalCancelled, serve_action
from clp_snn_ros.srv import Pick


class Dawdler(ManagedNode):
    """Its beat never comes by itself."""

    def activate(self):
        self.waiting, self.beat = 0, Beat(self, seconds=3600)
        self.news = self.output(FindObject.Feedback, "news", 1)
        serve_action(self, FindObject, "find", self.find, self.beat)
        self.serve(Pick, "pick", self.pick)

    async def find(self, goal, _):
        while not goal.is_cancel_requested:
            await self.pick()
        raise GoalCancelled("Cancelled.")

    async def pick(self, *_):
        self.waiting += 1
        try:
            await self.beat.next()
        finally:
            self.news.get_subscription_count()  # Raises if the publisher is gone.


@pytest.fixture
def rig():
    with ExitStack() as stack:
        rclpy.init(args=[], context=(context := rclpy.Context()))
        stack.callback(context.shutdown)
        node = Dawdler("dawdler", NodeSettings, namespace=new_namespace(), context=context)
        stack.callback(node.destroy_node)
        (executor := SingleThreadedExecutor(context=context)).add_node(node)
        node.start()

        def until(condition):
            wait_for(lambda: executor.spin_once(timeout_sec=0.02) or condition(), 30)

        def reply(future):
            until(future.done)
            return future.result()

        action, service = ActionClient(node, FindObject, "find"), node.create_client(Pick, "pick")
        until(lambda: action.server_is_ready() and service.service_is_ready())
        yield SimpleNamespace(node=node, until=until, reply=reply, action=action, service=service)


def test_a_deactivation_answers_open_goals_and_requests_and_then_the_service_goes(rig):
    goal = rig.reply(rig.action.send_goal_async(FindObject.Goal()))
    call = rig.service.call_async(Pick.Request())
    rig.until(lambda: rig.node.waiting == 2)

    rig.node.trigger_deactivate()

    assert "deactivated" in rig.reply(call).message
    late = rig.reply(rig.action.send_goal_async(FindObject.Goal()))
    for ending in (rig.reply(one.get_result_async()) for one in (goal, late)):
        assert ending.status == GoalStatus.STATUS_ABORTED
        assert "deactivated" in ending.result.message
    rig.until(lambda: not rig.service.service_is_ready())


def test_a_cancellation_does_not_wait_for_the_next_beat(rig):
    goal = rig.reply(rig.action.send_goal_async(FindObject.Goal()))
    rig.until(lambda: rig.node.waiting)
    goal.cancel_goal_async()
    assert rig.reply(goal.get_result_async()).status == GoalStatus.STATUS_CANCELED
