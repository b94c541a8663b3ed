import io
import json

import pytest
from PIL import Image
from support.sets import BOX, JPEG, coco, make, objects, picture

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.teaching.draft import Draft


def names(draft):
    return [o["name"] for photo in draft.describe()["photographs"] for o in photo["objects"]]


@pytest.mark.parametrize("folder", ["", "photos/"])
def test_loose_photographs_wait_for_names_and_boxes(tmp_path, folder):
    files = {f"{folder}{stem}.jpg": picture(6) for stem in ("IMG_7", "red_mug (2)")}
    draft = Draft(make(tmp_path, files))
    assert (names(draft), draft.describe()["offers"][0]["names"]) == (["", ""], ["", "red mug"])
    assert Image.open(io.BytesIO(draft.preview(0, 50))).size == (50, 25)
    with pytest.raises(ClpSnnError, match="No photograph has a name"):
        draft.edited({})
    found = draft.edited({"1": [{"name": "mug", "box": [0.2, 0.2, 0.6, 0.8]}]}, {"mine": ["MUG"]})
    assert (objects(found), found.groups) == ([("mug", BOX, False)], {"mine": ("mug",)})


def test_group_folders_are_offered_and_a_loose_photograph_is_kept(tmp_path):
    files = ("drinks/cola/a.jpg", "snacks/nuts/a.jpg", "a.jpg")
    draft = Draft(make(tmp_path, dict.fromkeys(files, JPEG)))
    [offer] = json.loads(json.dumps(draft.describe()))["offers"]
    assert (names(draft), offer["names"]) == (["drinks", "snacks", ""], ["cola", "nuts", ""])
    assert offer["groups"] == {"drinks": ["cola"], "snacks": ["nuts"]}


@pytest.mark.parametrize(
    ("edits", "reason"),
    [
        ({-1: []}, "no photograph -1"),
        ({0: [{"box": None}]}, "needs a name"),
        ({0: [{"name": "a\0"}]}, "control character"),
        ({0: [{"name": "a", "box": [20, 10, 60, 40]}]}, "shares"),
        ({0: [{"name": "a", "box": "all"}]}, "shares"),
    ],
)
def test_a_bad_edit_is_refused(tmp_path, edits, reason):
    draft = Draft(make(tmp_path, {"a.json": coco(), "a.jpg": JPEG}))
    assert draft.describe()["photographs"][0]["objects"][0]["box"] == [0.2, 0.2, 0.6, 0.8]
    with pytest.raises(ClpSnnError, match=reason):
        draft.edited(edits)
