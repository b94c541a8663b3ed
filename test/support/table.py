"""The demo's table, as an operator finds it in the console's video."""

import numpy as np

from clp_snn_ros.demo import tabletop
from clp_snn_ros.scene.boxes import overlaps

NAMES = ("cup", "shuttle", "cat photo")
TABLE = tabletop.picture(NAMES)
SIZE = np.array([tabletop.WIDTH, tabletop.HEIGHT] * 2)


def on_screen(page, box):
    """A box of the camera's picture, in the page's pixels."""
    x, y, width, height = page.locator("#video").bounding_box().values()
    return np.array(box) / SIZE * ([width, height] * 2) + [x, y] * 2


def centre(page, name):
    return on_screen(page, TABLE.boxes[name]).reshape(2, 2).mean(axis=0)


def drag(page, box):
    left, top, right, bottom = on_screen(page, box)
    page.mouse.move(left, top)
    page.mouse.down()
    page.mouse.move(right, bottom, steps=3)
    page.mouse.up()


def boxed(page, name):
    return page.locator("#detections").get_by_role("option", name=name, exact=True)


def lies_on(page, element, box):
    if not (place := element.bounding_box()):
        return False
    x, y, width, height = place.values()
    return overlaps([(x, y, x + width, y + height)], [on_screen(page, box)])[0, 0] > 0.5
