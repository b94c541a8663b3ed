"""Set-up day in Chromium: photographs become objects and groups, and the check judges them."""

import zipfile

import pytest
from playwright.sync_api import expect
from support.console import enter, known, notes, press, taught, wipe
from support.ros import wait_for
from support.table import SIZE, TABLE

from clp_snn_ros.demo import tabletop
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.vision.pictures import to_jpeg

BACKDROPS = ("wood", "cloth", "gravel")


@pytest.fixture(scope="module")
def overrides():
    return {"*": {"mode": "scene"}, "feature_extractor": {"find_unknown": False}}


@pytest.fixture
def page(rig, visit):
    page = visit(rig.url)
    expect(page.locator("#robot")).to_have_text(rig.namespace)
    yield page
    wipe(rig)


def photograph(thing, number):
    """A close picture of one thing, with no box."""
    view = tabletop.picture([thing], seed=number, backdrop=BACKDROPS[number % 3])
    left, top, right, bottom = map(round, view.boxes[thing])
    return to_jpeg(view.rgb[max(top - 50, 0) : bottom + 50, max(left - 70, 0) : right + 70])


def upload(page, folder, files):
    with zipfile.ZipFile(folder / "photographs.zip", "w") as archive:
        for path, jpeg in files.items():
            archive.writestr(path, jpeg)
    page.locator("#upload-files").set_input_files(folder / "photographs.zip")
    expect(page.locator("#upload-found")).to_be_visible()


def teach_them(page):
    press(page, "Teach them")
    expect(page.locator("#upload")).to_be_hidden()


def redraw(page, box):
    expect(page.locator("#editor-picture")).to_have_js_property("complete", True)
    page.locator("#editor-area").hover()
    x, y, width, height = page.locator("#editor-area").bounding_box().values()
    left, top, right, bottom = box / SIZE * ([width, height] * 2) + [x, y] * 2
    page.mouse.move(left, top)
    page.mouse.down()
    page.mouse.move(right, bottom, steps=3)
    page.mouse.up()


def shows(lesson, thing):
    return overlaps([lesson.box * SIZE], [TABLE.boxes[thing]])[0, 0] > 0.9


def test_group_folders_become_objects_the_weak_one_is_mended_and_a_group_is_found(
    rig, page, tmp_path
):
    counts = {"drinks/cup": 1, "toys/shuttle": 3, "toys/badge": 3}
    files = {
        f"{folder}/{number}.jpg": photograph(folder.split("/")[1], number)
        for folder, count in counts.items()
        for number in range(count)
    }
    press(page, "Add photographs")
    upload(page, tmp_path, files)
    page.get_by_label("The outer folders are groups").check()
    expect(page.locator("#upload-names rect").first).to_be_visible()  # The box that it would take.
    assert not taught(rig)
    teach_them(page)
    expect(page.locator("#group-list bdi")).to_have_text(["drinks", "toys"])

    press(page, "Check")
    weakest = page.locator(".readiness").first
    expect(weakest.locator("bdi")).to_have_text("cup")
    expect(weakest).not_to_have_attribute("data-verdict", "ready")
    weakest.get_by_role("button", name="Add photographs").click()
    upload(page, tmp_path, {f"IMG_{n}.jpg": photograph("cup", n) for n in range(1, 5)})
    teach_them(page)
    cup = page.locator(".readiness", has=page.get_by_text("cup", exact=True))
    expect(cup).to_have_attribute("data-verdict", "ready")
    with page.expect_download() as download:
        press(page, "Download the report")
    assert "shuttle" in download.value.path().read_text()

    rig.camera.show(TABLE.rgb)
    assert rig.robot.find("drinks", 60).detection.label == "cup"


def test_names_and_boxes_are_edited_before_teaching_and_a_box_is_redrawn_after(rig, page, tmp_path):
    press(page, "Add photographs")
    files = {
        "a.jpg": to_jpeg(TABLE.rgb),
        "b.jpg": photograph("coin", 0),
        "c.jpg": photograph("cup", 0),
    }
    upload(page, tmp_path, files)
    press(page, "Teach them")
    expect(page.locator(".name input")).to_have_js_property("validationMessage", "Type a name.")
    page.keyboard.type("coin")
    page.keyboard.press("Escape")
    press(page, "Go back")
    page.get_by_title("c.jpg").click()
    press(page, "Leave this one out")
    page.get_by_title("a.jpg").click()
    redraw(page, TABLE.boxes["cup"])
    page.get_by_label("This one shows").fill("<i>rocket</i>")
    press(page, "Apply")
    teach_them(page)
    assert sorted(taught(rig)) == ["<i>rocket</i>", "coin"]
    assert shows(rig.robot.lessons("<i>rocket</i>")[0], "cup")

    page.locator("#object-list").get_by_role("button", name="rocket").click()
    expect(page.locator(".lesson .origin")).to_contain_text("a.jpg")
    press(page, "Box…")
    redraw(page, TABLE.boxes["shuttle"])
    press(page, "Apply")
    notes(page, "redraw")
    [lesson] = rig.robot.lessons("<i>rocket</i>")
    assert shows(lesson, "shuttle")
    page.keyboard.press("Control+z")
    wait_for(lambda: shows(rig.robot.lessons("<i>rocket</i>")[0], "cup"))


def test_the_sides_of_one_object_are_taught_as_one_and_groups_are_edited(rig, page, tmp_path):
    press(page, "Add photographs")
    files = {
        f"dog/{side}/1.jpg": photograph("cat photo", n) for n, side in enumerate(("front", "back"))
    }
    upload(page, tmp_path, files)
    page.get_by_label("All photographs show one object").check()
    teach_them(page)
    rig.robot.teach_object("coin", photograph=photograph("coin", 0))
    expect(page.locator("#object-list .name")).to_have_text(["coin", "dog"])

    press(page, "New group")
    page.locator("#group").get_by_label("dog").check()
    page.get_by_label("Name of the group").click()
    enter(page, "pets")
    page.locator("#group-list").get_by_role("button", name="pets").click()
    expect(page.locator("#object-list .name")).to_have_text(["dog"])
    page.locator("#group-open").click()
    page.locator("#group").get_by_label("coin").check()
    press(page, "Save")
    expect(page.locator("#object-list .name")).to_have_count(2)
    assert sorted(rig.robot.groups()["pets"]) == ["coin", "dog"]
    page.locator("#group-open").click()
    press(page, "Dissolve the group")
    expect(page.locator("#group-list button")).to_have_count(0)
    assert sorted(known(rig)) == ["coin", "dog"]
