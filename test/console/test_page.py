"""An operator at the console, in Chromium, against the real nodes."""

import re
import signal

import numpy as np
import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from playwright.sync_api import expect
from rcl_interfaces.srv import GetParameters
from support.console import WHOLE, enter, known, raise_questions, says, show, swipe, teach
from support.photos import photo
from support.ros import Peer, running, wait_for

from clp_snn_ros.launching.graph import NodeSpec
from clp_snn_ros.ros import qos


@pytest.fixture
def page(rig, visit):
    rig.peer.set("novelty_reporter", "steady_frames", 300)  # No questions unless asked for.
    yield visit(rig.url)
    rig.camera.show(None)
    rig.robot.look_at(WHOLE)
    while (before := rig.robot.inventory()).objects:
        rig.robot.forget(before.objects[0].name)
        wait_for(lambda: rig.robot.inventory() != before)


def is_painted(page, picture):
    """Whether the video has the mean colour of a photograph."""
    mean = page.evaluate("""() => {
        const canvas = document.getElementById("video");
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const sums = [0, 0, 0, 0];
        data.forEach((value, index) => (sums[index % 4] += value));
        return sums.slice(0, 3).map((sum) => (4 * sum) / data.length);
    }""")
    return np.allclose(mean, photo(picture).mean(axis=(0, 1)), atol=3)


def region(rig):
    reply = rig.peer.call(GetParameters, "feature_extractor/get_parameters", names=["region"])
    return list(reply.values[0].double_array_value)


def test_questions_are_answered_and_ignored_from_the_keyboard(rig, page):
    teach(rig, "astronaut", "Espresso cup")
    raise_questions(rig, page, "chelsea", "brick", "coffee")
    expect(page.locator(".question img").first).to_have_js_property("naturalWidth", 160)
    says(page, "Unknown")

    page.keyboard.press("q")
    enter(page, "猫")
    expect(page.locator(".question")).to_have_count(2)
    page.keyboard.press("Control+i")
    expect(page.locator(".question")).to_have_count(1)
    page.keyboard.type("esp")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")

    expect(page.get_by_text("No questions")).to_be_visible()
    says(page, "Espresso cup")
    expect(page.locator("#answer-detail")).to_have_text(re.compile(r"\d+% sure"))
    assert known(rig) == ["Espresso cup", "猫"]
    show(rig, "brick")
    says(page, "Background")


def test_timed_teaching_shows_progress_and_a_cancelled_one_teaches_nothing(rig, page):
    rig.peer.set("supervisor", "teach_duration", 30.0)
    show(rig, "rocket")
    says(page, "Unknown")
    page.keyboard.press("t")
    enter(page, "mistake")
    expect(page.locator("#teach-frames")).to_have_text(re.compile("^[1-9]"))
    assert 0 < page.locator("progress").evaluate("bar => bar.value") < 1
    page.keyboard.press("Escape")
    expect(page.locator("#notice")).to_contain_text("Nothing was taught")

    rig.peer.set("supervisor", "teach_duration", 1.5)
    page.keyboard.press("t")
    enter(page, "rocket")
    says(page, "rocket")
    assert known(rig) == ["rocket"]


def test_closing_the_page_cancels_its_teaching(rig, page):
    rig.peer.set("supervisor", "teach_duration", 30.0)
    reports = rig.peer.record(GoalStatusArray, "teach/_action/status", qos.LATCHED)
    show(rig, "rocket")
    says(page, "Unknown")
    page.keyboard.press("t")
    enter(page, "mistake")

    def goals(status):
        listed = reports[-1].status_list if reports else []
        return [goal.goal_info for goal in listed if goal.status == status]

    [goal] = wait_for(lambda: goals(GoalStatus.STATUS_EXECUTING))
    page.close()
    wait_for(lambda: goal in goals(GoalStatus.STATUS_CANCELED))
    assert not known(rig)


def test_a_correction_applies_to_the_frame_that_the_operator_saw(rig, page):
    teach(rig, "rocket", "rocket")
    show(rig, "coins")
    wait_for(lambda: is_painted(page, "coins"))
    page.keyboard.press("w")
    show(rig, "rocket")
    for _ in range(3):
        rig.robot.predict()
    assert is_painted(page, "coins")
    enter(page, "coins")

    expect(page.locator("#notice")).to_contain_text("teach “coins”")
    says(page, "rocket")
    assert show(rig, "coins").label == "coins"
    says(page, "coins")
    revision = rig.robot.inventory().revision
    page.keyboard.press("r")
    wait_for(lambda: rig.robot.inventory().revision != revision)
    assert rig.robot.inventory().undo == "teach “coins” from 1 frame"


def test_a_box_picks_one_object_on_a_cluttered_table(rig, page):
    teach(rig, "rocket", "rocket")
    teach(rig, "coins", "coins")
    show(rig, np.hstack([photo("rocket"), photo("coins")]))
    expect(page.locator("#video")).to_have_js_property("width", 640)
    area = page.locator("#video").bounding_box()
    page.mouse.move(area["x"] + area["width"] / 2, area["y"] + 1)
    page.mouse.down()
    page.mouse.move(area["x"] + area["width"] + 9, area["y"] + area["height"] + 9, steps=3)
    page.mouse.up()
    wait_for(lambda: region(rig) == pytest.approx([0.5, 0, 0.5, 1], abs=0.01))
    says(page, "coins")

    for key in ["b", *["ArrowLeft"] * 25, "Enter"]:
        page.keyboard.press(key)
    says(page, "rocket")
    for key in ["b", "Shift+ArrowDown", "Escape", "f"]:
        page.keyboard.press(key)
    wait_for(lambda: region(rig) == WHOLE)
    expect(page.locator("#box")).to_be_hidden()


def test_a_tablet_sets_the_box_and_teaches_by_touch(rig, page, visit):
    tablet = visit(rig.url, viewport={"width": 768, "height": 1024}, has_touch=True, is_mobile=True)
    teach(rig, "coins", "coins")
    show(rig, "rocket")
    says(tablet, "Unknown")
    tablet.get_by_role("button", name="Set box").tap()
    x, y, width, height = tablet.locator("#video").bounding_box().values()
    swipe(tablet, [(x + share * width, y + share * height) for share in (0.2, 0.5, 0.8)])
    wait_for(lambda: region(rig) == pytest.approx([0.2, 0.2, 0.6, 0.6], abs=0.01))
    expect(page.locator("#box")).to_be_visible()

    tablet.get_by_role("button", name="It is…").tap()
    expect(tablet.locator("#correct-name")).to_be_focused()
    tablet.keyboard.insert_text("c")
    tablet.get_by_role("option", name="coins").tap()
    tablet.get_by_role("button", name="Save").tap()
    says(tablet, "coins")
    assert tablet.evaluate("document.documentElement.scrollWidth") == 768
    buttons = tablet.get_by_role("button").all()
    assert min(button.bounding_box()["height"] for button in buttons) >= 44


def test_the_gallery_renames_merges_forgets_and_undoes_and_names_stay_text(rig, page):
    teach(rig, "rocket", "rocket")
    teach(rig, "coins", "Münzen")
    names, markup = page.locator("#object-list .name"), "<img src=x onerror=alert(1)> &amp; 'مرحبا'"
    expect(names).to_have_text(["Münzen", "rocket"])
    expect(page.locator("#object-list img").first).to_have_js_property("naturalWidth", 160)

    page.keyboard.press("/")
    enter(page, "MÜN")
    enter(page, "x" * 101)
    field = page.locator("#object-new-name")
    expect(field).to_have_js_property("validationMessage", "A name may have 100 characters.")
    field.fill(markup)
    page.keyboard.press("Enter")
    says(page, markup)
    page.get_by_role("searchbox").clear()
    expect(names).to_have_text([markup, "rocket"])

    names.first.click()
    page.keyboard.type(" ROCKET ")
    expect(page.locator("#object-save")).to_have_text("Merge")
    page.keyboard.press("Enter")
    expect(names).to_have_text(["rocket"])
    names.first.click()
    page.get_by_role("button", name="Forget", exact=True).click()
    expect(page.get_by_text("Nothing taught yet")).to_be_visible()

    expect(page.locator("#notice")).to_contain_text("forget")
    page.keyboard.press("Control+z")
    expect(names).to_have_text(["rocket"])
    page.keyboard.press("Control+z")
    expect(names).to_have_text([markup, "rocket"])


def test_two_operators_do_not_get_in_each_others_way(rig, page, visit):
    raise_questions(rig, page, "camera", "astronaut")
    other = visit(rig.url)
    expect(other.locator(".question")).to_have_count(2)
    expect(page.get_by_text("2 operators")).to_be_visible()

    page.keyboard.press("q")
    page.keyboard.type("photog")
    other.keyboard.press("q")
    enter(other, "cameraman")
    expect(page.get_by_text("Settled elsewhere as")).to_be_visible()
    page.keyboard.type("rapher\n")
    expect(page.locator(".question input")).to_have_count(1)
    expect(page.locator(".question input")).to_be_empty()
    assert known(rig) == ["cameraman"]

    page.keyboard.press("Escape")
    page.keyboard.press("Control+z")
    expect(page.get_by_role("dialog")).to_contain_text("cameraman")
    enter(other, "astronaut")
    says(other, "astronaut")
    page.get_by_role("button", name="Undo it").click()
    expect(page.locator("#notice")).to_contain_text("The latest change is now another one")
    assert known(rig) == ["cameraman", "astronaut"]


def test_a_lost_camera_learner_or_connection_gets_a_sign_and_comes_back(rig, page):
    teach(rig, "rocket", "rocket")
    signs, nodes = page.get_by_role("alert"), rig.processes.running
    says(page, "rocket")
    rig.camera.show(None)
    expect(signs).to_contain_text("Camera lost")
    expect(page.get_by_role("button", name="Right")).to_be_disabled()

    nodes["learner"].send_signal(signal.SIGSTOP)
    rig.camera.show(photo("coins"))
    expect(signs.locator("b")).to_have_text(["Learner lost"])
    says(page, "No answer")
    assert is_painted(page, "coins")
    nodes["learner"].kill()
    rig.camera.show(photo("rocket"))
    says(page, "rocket")

    nodes["console"].send_signal(signal.SIGSTOP)  # Like a cut cable, this closes no socket.
    expect(signs).to_contain_text("Connection lost")
    nodes["console"].kill()
    says(page, "rocket")
    expect(page.locator("#health")).to_have_text("Live")
    expect(signs).to_be_empty()


def test_each_operator_watches_a_camera_of_their_own_choice(rig, page, visit):
    rig.peer.set("supervisor", "teach_duration", 1.5)
    teach(rig, "rocket", "rocket")
    says(page, "rocket")
    wrist = NodeSpec("feature_extractor", rig.namespace, {}, {"image": "wrist_image"}, "wrist")
    with running([wrist]), Peer(rig.namespace) as peer:
        peer.camera("wrist_image", rate=4).show(photo("coins"))
        other = visit(rig.url)
        other.get_by_role("combobox", name="Camera").select_option(label="wrist")
        says(other, "Unknown")
        other.keyboard.press("t")
        enter(other, "coins")
        says(other, "coins")
        says(page, "rocket")
        page.keyboard.press("c")
        says(page, "coins")


def test_views_are_encoded_only_while_a_browser_is_connected(rig, page):
    def readers():
        return rig.peer.report("feature_extractor").get("subscribers to view")

    wait_for(lambda: readers() == "1")
    page.close()
    wait_for(lambda: readers() == "0")
