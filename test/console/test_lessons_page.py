"""Seeing, repairing and handing on lessons, in Chromium against the real nodes."""

import json
import re
import zipfile

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect
from support.console import (
    PHONE,
    WHOLE,
    enter,
    known,
    notes,
    press,
    raise_questions,
    says,
    show,
    stalled,
    taught,
    teach,
    wipe,
)
from support.photos import photo
from support.ros import wait_for

from clp_snn_ros.memory.memory import Memory

MARKUP = "<img src=x onerror=alert(1)> &amp;"


@pytest.fixture(scope="module")
def overrides():
    return {"learner": {"smoothing": 1, "max_questions": 3}}


@pytest.fixture
def page(rig, visit):
    rig.peer.set("novelty_reporter", "steady_frames", 300)  # No questions unless asked for.
    yield visit(rig.url)
    rig.peer.set("novelty_reporter", "steady_frames", 300)
    wipe(rig)
    rig.robot.look_at(WHOLE)


def shifted(name, pixels):
    return np.ascontiguousarray(np.roll(photo(name), pixels, axis=1))


def save_photo(path, name):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(cv2.imencode(".jpg", photo(name)[..., ::-1])[1].tobytes())
    return path


def drop(page, path):
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 200, "data": data})


def test_an_odd_lesson_is_pointed_out_and_moved_and_others_dropped_and_taken_back(rig, page):
    for pixels in (0, 12, 24):
        teach(rig, shifted("rocket", pixels), "rocket")
    teach(rig, "coins", "rocket")
    teach(rig, "coffee", "cup")
    expect(page.locator("#hints")).to_contain_text("does not look like the rest")
    press(page, "Review")
    lessons = page.locator(".lesson")
    expect(lessons).to_have_count(4)
    expect(lessons.first.locator(".odd")).to_be_visible()
    lessons.first.get_by_role("button", name="Enlarge").click()
    expect(page.locator("#viewer image")).to_be_visible()
    page.keyboard.press("Escape")

    lessons.first.get_by_role("button", name="Move…").click()
    enter(page, MARKUP)
    expect(lessons).to_have_count(3)
    assert show(rig, "coins").label == MARKUP
    lessons.last.get_by_role("button", name="Drop").click()
    expect(lessons).to_have_count(2)
    page.keyboard.press("Control+z")
    expect(lessons).to_have_count(3)
    expect(page.locator("#redo")).to_be_enabled()
    page.keyboard.press("Control+Shift+z")
    expect(lessons).to_have_count(2)
    page.keyboard.press("Escape")

    page.keyboard.press("h")
    expect(page.locator("#history-list li").nth(1)).to_contain_text(MARKUP)
    page.get_by_role("button", name="Take back: teach “cup”").first.click()
    wait_for(lambda: taught(rig) == ["rocket", "rocket", MARKUP])


def test_two_names_for_one_thing_are_pointed_out_and_merged(rig, page):
    teach(rig, "coffee", "cup")
    teach(rig, shifted("coffee", 1), "mug")
    expect(page.locator("#hints")).to_contain_text("look like one thing")
    press(page, "Compare")
    press(page, "Merge")
    expect(page.locator("#object-list .name")).to_have_count(1)
    expect(page.locator("#hints")).to_be_hidden()
    assert len(set(taught(rig))) == 1


def test_a_forgotten_object_is_brought_back_or_erased_for_good(rig, page):
    rig.robot.erase()
    teach(rig, "astronaut", "visitor")
    [lesson] = rig.robot.lessons()
    rig.robot.forget("visitor")
    page.get_by_role("button", name="Forgotten").click()
    press(page, "Bring back")
    wait_for(lambda: known(rig) == ["visitor"])

    rig.robot.forget("visitor")
    press(page, "Erase for good")
    press(page, "Keep it")
    assert rig.robot.picture(lesson.picture)
    press(page, "Erase for good")
    press(page, "Erase it")
    expect(page.locator("#no-forgotten")).to_be_visible()
    assert not rig.robot.picture(lesson.picture)


def test_the_focus_goes_to_the_marked_question_whatever_arrives(rig, page):
    raise_questions(rig, page, "chelsea", "brick")
    cards = page.locator(".question")
    for key in ("q", "PageDown"):
        page.keyboard.press(key)
    page.keyboard.type("wall")
    show(rig, "camera")
    expect(cards).to_have_count(3)
    expect(cards.first.get_by_text("next")).to_be_visible()

    with stalled(rig, "learner"):  # The next name is typed before the robot has replied.
        page.keyboard.type("\ncat")
    expect(cards).to_have_count(2)
    page.keyboard.press("Enter")
    expect(cards).to_have_count(1)
    assert [show(rig, name).label for name in ("brick", "chelsea")] == ["wall", "cat"]


def test_questions_give_way_with_notice_and_are_enlarged_skipped_or_ignored(rig, page):
    raise_questions(rig, page, "rocket", "coins", "astronaut")
    show(rig, "coffee")
    expect(page.locator("#gave-way")).to_contain_text("1 question gave way")
    rig.camera.show(None)
    page.keyboard.press("q")
    page.keyboard.press("Control+e")
    expect(page.locator("#viewer image")).to_be_visible()
    assert page.locator("#viewer svg").bounding_box()["width"] > 640
    page.keyboard.press("Escape")
    page.keyboard.press("Control+k")
    expect(page.locator(".question")).to_have_count(2)
    assert not taught(rig)

    page.keyboard.press("Control+i")
    page.get_by_role("button", name="Ignored views 1").click()
    press(page, "Name…")
    enter(page, "juice")
    expect(page.locator("#no-lessons")).to_have_text("There are none.")
    assert taught(rig) == ["juice"]


def test_an_operator_sees_anothers_lesson_and_cannot_spoil_it(rig, page, visit):
    rig.peer.set("supervisor", "teach_duration", 30.0)
    other, half = visit(rig.url), [0.5, 0.0, 0.5, 1.0]
    rig.robot.look_at(half)
    show(rig, np.hstack([photo("rocket"), photo("coins")]))
    expect(page.locator("#box")).to_be_visible()
    says(page, "Unknown")
    page.keyboard.press("t")
    press(other, "Whole frame")
    expect(page.locator("#box")).to_be_hidden()
    enter(page, MARKUP)
    notes(page, "Another operator has changed the box")

    rig.robot.look_at(half)
    expect(page.locator("#box")).to_be_visible()
    page.keyboard.press("Enter")  # The box has changed once more.
    page.keyboard.press("Enter")
    expect(other.locator("#others")).to_contain_text(MARKUP)
    expect(page.locator("#others")).to_be_hidden()
    for name in ("Whole frame", "Set box", "Teach this as…"):
        expect(other.get_by_role("button", name=name)).to_be_disabled()
    other.keyboard.press("Escape")
    expect(page.locator("#teach-frames")).to_have_text(re.compile("^[1-9]"))
    page.keyboard.press("Escape")
    expect(other.locator("#others")).to_be_hidden()
    assert not taught(rig)


def test_the_page_says_when_learning_is_off(rig, page):
    show(rig, "rocket")
    rig.peer.set("learner", "learning", False)
    try:
        expect(page.locator("#health")).to_have_text("Learning off")
    finally:
        rig.peer.set("learner", "learning", True)
    expect(page.locator("#health")).to_have_text("Live")


def test_photographs_are_uploaded_taught_exported_and_taught_again(rig, page, tmp_path):
    save_photo(tmp_path / "kitchen" / "Münzen" / 'a "1".jpg', "coins")
    save_photo(tmp_path / "kitchen" / "cup" / "b.jpg", "coffee")
    (tmp_path / "kitchen" / "cup" / "broken.jpg").write_bytes(b"no picture")
    expect(page.locator("#robot")).to_have_text(rig.namespace)
    drop(page, tmp_path / "kitchen" / "cup")
    expect(page.locator("#upload-found")).to_have_text("1 photograph · 1 name")
    press(page, "Cancel")

    page.keyboard.press("p")
    page.locator("#upload-folder").set_input_files(tmp_path / "kitchen")
    expect(page.locator("#upload-found")).to_have_text("2 photographs · 2 names")
    expect(page.locator("#upload-notes")).to_contain_text("broken.jpg")
    assert not taught(rig)
    press(page, "Teach them")
    expect(page.locator("#object-list .name")).to_have_count(2)
    expect(page.locator("#upload")).to_be_hidden()
    page.keyboard.press("Control+z")  # It is this page's own change, so nothing is asked.
    expect(page.locator("#object-list .name")).to_have_count(0)
    page.keyboard.press("Control+Shift+z")
    expect(page.locator("#object-list .name")).to_have_count(2)
    expect(page.locator("#undo-what")).to_contain_text("Münzen")

    page.keyboard.press("p")
    page.locator("#upload-files").set_input_files(save_photo(tmp_path / "x.jpg", "chelsea"))
    expect(page.locator("#upload-names .name input")).to_have_count(1)
    expect(page.locator("#upload-names .name input")).to_be_focused()
    enter(page, "cat/猫")
    expect(page.locator("#upload")).to_be_hidden()
    names = {"coins": "Münzen", "coffee": "cup", "chelsea": "cat/猫"}
    assert {picture: show(rig, picture).label for picture in names} == names

    for button, file in (("Export as COCO", "set.zip"), ("Download a backup", "backup.db")):
        with page.expect_download() as download:
            press(page, button)
        download.value.save_as(tmp_path / file)
    assert set(Memory.copy_of(tmp_path / "backup.db").objects) == set(names.values())
    with zipfile.ZipFile(tmp_path / "set.zip") as archive:
        categories = json.loads(archive.read("annotations.json"))["categories"]
    assert {category["name"] for category in categories} == set(names.values())

    wipe(rig)
    page.keyboard.press("p")
    page.locator("#upload-files").set_input_files(tmp_path / "set.zip")
    expect(page.locator("#upload-found")).to_contain_text("A COCO set")
    press(page, "Teach them")
    expect(page.locator("#upload")).to_be_hidden()
    assert show(rig, "coins").label == "Münzen"

    wipe(rig)
    page.locator("#restore-file").set_input_files(tmp_path / "set.zip")
    press(page, "Restore it")
    expect(page.locator("#notice")).to_have_attribute("data-tone", "error")
    page.locator("#restore-file").set_input_files(tmp_path / "backup.db")
    press(page, "Restore it")
    expect(page.locator("#object-list .name")).to_have_count(3)


def test_a_phone_names_its_undo_shows_tall_objects_and_keeps_its_buttons_clear(rig, page, visit):
    teach(rig, photo("rocket", 120, 480), "rocket")
    phone = visit(rig.url, **PHONE)
    expect(phone.locator("#undo-what")).to_have_text("teach “rocket” from 1 frame")
    expect(phone.locator("#undo-what")).to_be_in_viewport(ratio=0.99)
    expect(phone.locator("#object-list img")).to_have_css("object-fit", "contain")
    assert phone.evaluate("document.documentElement.scrollWidth") == 390

    phone.set_viewport_size({"width": 844, "height": 390})
    says(phone, "rocket")
    rig.peer.set("learner", "learning", False)
    try:
        phone.get_by_role("button", name="Right").tap()
        notes(phone, "Learning is switched off")
    finally:
        rig.peer.set("learner", "learning", True)
    notice = phone.locator("#notice").bounding_box()
    for button in phone.locator("#bar").get_by_role("button").all():
        expect(button).to_be_in_viewport(ratio=0.99)
        assert button.bounding_box()["y"] + button.bounding_box()["height"] <= notice["y"]
