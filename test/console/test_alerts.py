from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from clp_snn_ros.console.alerts import Alerts


def report(alerts, now, node, state="active", message=""):
    values = [KeyValue(key="state", value=state)]
    status = DiagnosticStatus(name=node, message=message or state, values=values)
    alerts.add(DiagnosticArray(status=[status]), now)


def test_a_node_is_lost_if_it_is_silent_or_inactive_whatever_other_robots_say():
    alerts = Alerts("/a", 0)
    assert alerts.for_nodes(1) == []
    report(alerts, 9, "/b/learner")
    report(alerts, 9, "/a/supervisor", "unconfigured")
    report(alerts, 9, "/a/novelty_reporter")
    assert [alert.title for alert in alerts.for_nodes(10)] == ["Learner lost", "Supervisor lost"]


def test_a_working_learners_complaint_is_passed_on():
    alerts = Alerts("/", 0)
    report(alerts, 1, "/learner", message="The disk is full.")
    assert alerts.for_nodes(1) == [("warning", "The learner reports", "The disk is full.")]


def test_a_silent_camera_is_told_from_a_dead_extractor():
    alerts = Alerts("/a", 0)
    report(alerts, 9, "/a/wrist")
    assert alerts.for_lost_camera("/a/wrist", 10)[0].detail == "No pictures are arriving."
    assert "not running" in alerts.for_lost_camera("/a/wrist", 20)[0].detail
