"""An operator in a room of objects, in Chromium against the real nodes."""

import re

import pytest
from playwright.sync_api import expect
from support.console import PHONE, enter, known, notes, press, says, swipe, taught, wipe
from support.ros import wait_for
from support.table import NAMES, SIZE, TABLE, boxed, centre, drag, lies_on, on_screen

from clp_snn_ros.demo import tabletop
from clp_snn_ros.scene.boxes import overlaps


@pytest.fixture(scope="module")
def overrides():
    return {"*": {"mode": "scene"}, "feature_extractor": {"find_unknown": False}}


@pytest.fixture
def page(rig, visit):
    rig.peer.set("novelty_reporter", "question_interval", 3600.0)
    rig.camera.show(TABLE.rgb)
    page = visit(rig.url)
    says(page, "No objects")
    yield page
    rig.peer.set("feature_extractor", "find_unknown", False)
    wipe(rig)


def latest_lesson_shows(rig, name):
    return overlaps([rig.robot.lessons()[-1].box * SIZE], [TABLE.boxes[name]])[0, 0] > 0.5


def unnamed_picks(rig):
    return [
        found for found in rig.robot.detections().detections if found.picked and not found.label
    ]


def test_objects_are_clicked_or_boxed_then_named_and_drawn(rig, page):
    page.mouse.click(*centre(page, "cup"))
    expect(page.locator("#frozen")).to_be_visible()
    wait_for(lambda: lies_on(page, page.locator("#box"), TABLE.boxes["cup"]))
    enter(page, "<b>cup</b>")
    expect(boxed(page, "<b>cup</b>")).to_be_visible()
    drag(page, TABLE.boxes["shuttle"])
    enter(page, "shuttle")

    expect(boxed(page, "shuttle")).to_be_visible()
    assert lies_on(page, boxed(page, "shuttle"), TABLE.boxes["shuttle"])
    assert lies_on(page, boxed(page, "<b>cup</b>"), TABLE.boxes["cup"])

    drag(page, TABLE.boxes["cat photo"])
    wait_for(lambda: unnamed_picks(rig))
    page.keyboard.press("Escape")
    wait_for(lambda: not unnamed_picks(rig))
    says(page, "2 objects")
    assert taught(rig) == ["<b>cup</b>", "shuttle"]


def test_right_and_wrong_are_about_the_one_box_chosen_by_keys(rig, page):
    left, right = sorted(("cup", "shuttle"), key=TABLE.boxes.get)
    for name in (left, right):
        rig.robot.teach_object(name, box=TABLE.boxes[name])
        expect(boxed(page, name)).to_be_visible()
    expect(page.get_by_role("button", name="Right")).to_be_disabled()

    page.keyboard.press("n")
    says(page, left)
    page.keyboard.press("r")
    wait_for(lambda: taught(rig) == [left, right, left])
    assert latest_lesson_shows(rig, left)

    for key in ("Escape", "Shift+N"):
        page.keyboard.press(key)
    says(page, right)
    page.keyboard.press("w")
    enter(page, "toy")
    wait_for(lambda: taught(rig) == [left, "toy", left, "toy"])
    assert latest_lesson_shows(rig, right)

    expect(page.locator("#frozen")).to_be_hidden()
    for key in ["Escape", "b", *["ArrowLeft"] * 20, *["ArrowUp"] * 20, "Enter"]:
        page.keyboard.press(key)
    press(page, "Ignore")
    expect(page.locator("#ignored-count")).to_have_text("1")
    assert rig.robot.lessons()[-1].box == pytest.approx([0, 0, 0.2, 0.25], abs=0.01)


def test_the_box_follows_its_object_during_a_lesson_that_another_operator_sees(rig, page, visit):
    rig.peer.set("supervisor", "teach_duration", 6.0)
    other = visit(rig.url)
    says(other, "No objects")
    drag(page, TABLE.boxes["cup"])
    page.keyboard.type("cup")
    rig.camera.play([view.rgb for view in tabletop.film(tabletop.LOOP, NAMES)])
    page.keyboard.press("Shift+Enter")
    expect(other.locator("#others")).to_contain_text("cup")
    first = boxed(other, "Learning cup").get_attribute("style")
    expect(boxed(other, "Learning cup")).not_to_have_attribute("style", first)
    notes(page, re.compile("Done: teach “cup”"))

    elsewhere = tabletop.picture(NAMES, seed=1)
    rig.camera.show(elsewhere.rgb)
    wait_for(lambda: lies_on(page, boxed(page, "cup"), elsewhere.boxes["cup"]))
    expect(boxed(page, "cup")).to_have_count(1)


def test_a_finger_picks_draws_and_confirms(rig, page, visit):
    phone = visit(rig.url, **PHONE)
    says(phone, "No objects")
    phone.touchscreen.tap(*centre(phone, "cup"))
    expect(phone.locator("#correct-name")).to_be_focused()
    phone.keyboard.insert_text("cup")
    phone.get_by_role("button", name="Save").first.tap()
    expect(boxed(phone, "cup")).to_be_visible()

    phone.get_by_role("button", name="Draw a box").tap()
    corners = on_screen(phone, TABLE.boxes["cat photo"]).reshape(2, 2)
    swipe(phone, [corners[0], corners.mean(axis=0), corners[1]])
    expect(phone.locator("#correct-name")).to_be_focused()
    enter(phone, "cat")
    expect(boxed(phone, "cat")).to_be_visible()
    assert latest_lesson_shows(rig, "cat photo")

    phone.touchscreen.tap(*centre(phone, "cup"))
    says(phone, "cup")
    phone.get_by_role("button", name="Right").tap()
    wait_for(lambda: taught(rig) == ["cup", "cat", "cup"])


def test_a_question_shows_its_object_boxed_in_its_surroundings(rig, page):
    rig.peer.set("feature_extractor", "find_unknown", True)
    rig.peer.set("novelty_reporter", "question_interval", 0.0)
    expect(page.locator(".question rect").first).to_be_visible()
    rig.peer.set("novelty_reporter", "question_interval", 3600.0)
    page.keyboard.press("q")
    page.keyboard.press("Control+e")
    expect(page.locator("#viewer svg")).to_have_attribute("viewBox", "0,0,640,480")
    x, y, width, height = page.locator("#viewer rect").evaluate(
        "rect => ['x', 'y', 'width', 'height'].map((name) => rect[name].baseVal.value)"
    )
    asked = (x, y, x + width, y + height)
    assert overlaps([asked], list(TABLE.boxes.values())).max() > 0.5
    page.keyboard.press("Escape")
    enter(page, "thing")
    wait_for(lambda: lies_on(page, boxed(page, "thing"), asked))
    assert known(rig) == ["thing"]


def test_undoing_an_ignore_brings_its_question_back(rig, page):
    """That no second one is opened about the object is held in test_pipeline.py."""

    def open_ids():
        return {question.id for question in rig.robot.inventory().questions}

    rig.peer.set("feature_extractor", "find_unknown", True)
    rig.peer.set("novelty_reporter", "question_interval", 0.0)
    wait_for(open_ids)
    rig.peer.set("novelty_reporter", "question_interval", 3600.0)
    asked = min(open_ids())
    rig.robot.ignore(asked)
    wait_for(lambda: asked not in open_ids())
    expect(page.locator("#undo-what")).to_contain_text("ignore question")
    rig.robot.undo()
    wait_for(lambda: asked in open_ids())
    cards = page.locator(".question:not(.closed)")
    wait_for(lambda: cards.count() == len(open_ids()))
