import struct
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from clp_snn_ros.vision.depth_images import DepthError, decode_depth

MILLIMETRES = np.random.default_rng(0).integers(300, 9000, (24, 32)).astype(np.uint16)
MILLIMETRES[5:9, 3:20] = MILLIMETRES[-1, -4:] = 0


def raw(values, encoding, **changes):
    height, width = values.shape
    fields = {"height": height, "width": width, "step": values.strides[0], "is_bigendian": 0}
    return SimpleNamespace(**fields | {"encoding": encoding, "data": values.tobytes()} | changes)


def png(values):
    return cv2.imencode(".png", values)[1].tobytes()


def compressed(stated, contents, scale=0.0, offset=0.0):
    """As compressed_depth_image_transport frames it."""
    return SimpleNamespace(format=stated, data=struct.pack("<iff", 0, scale, offset) + contents)


@pytest.mark.parametrize(
    "message",
    [
        raw(MILLIMETRES, "16UC1", step=0),
        raw(MILLIMETRES, "16UC1", step=32),
        raw(MILLIMETRES, "16uc1 "),
        raw(MILLIMETRES, "16UC1", data=list(MILLIMETRES.tobytes())),
        raw(
            MILLIMETRES,
            "mono16",
            step=70,
            data=np.pad(MILLIMETRES, [(0, 0), (0, 3)]).tobytes()[:-6],
        ),
        raw(MILLIMETRES, "16UC1", data=png(MILLIMETRES)),
        raw(np.where(MILLIMETRES, MILLIMETRES.astype("i2"), np.int16(-1)), "16SC1"),
        raw(MILLIMETRES.astype(">i4"), "32SC1", is_bigendian=1),
        raw(MILLIMETRES.astype("f8"), "64FC1"),
        compressed("16UC1; compressedDepth png", png(MILLIMETRES)),
        compressed("16UC1; compressedDepth", png(MILLIMETRES)),
        compressed("16UC1", png(MILLIMETRES)),
        SimpleNamespace(format="16UC1; png compressed ", data=png(MILLIMETRES)),
    ],
)
def test_depth_is_read_with_the_oddities_that_colour_may_have(message):
    assert np.array_equal(decode_depth(message), MILLIMETRES)


def test_floats_come_back_from_quantised_inverse_depth():
    scale = 100.0 * 101.0  # The transport's defaults: a quantisation of 100, and at most 10 m.
    offset = 1 - scale / 10.0
    metres = np.where(MILLIMETRES, MILLIMETRES / 1000, np.nan)
    inverse = np.nan_to_num(scale / metres + offset).astype(np.uint16)
    message = compressed("32FC1; compressedDepth png", png(inverse), scale, offset)
    assert decode_depth(message) == pytest.approx(metres, abs=0.01, nan_ok=True)


def test_rvl_is_read_as_worked_out_by_hand():
    # Two holes, and two readings: +1000 is 2000 = 0o3720, and -1 is 1. Then one hole, and +2.
    words = struct.pack("<IIII", 3, 2, 0x228AF311, 0x14000000)
    assert decode_depth(compressed("16UC1; compressedDepth rvl", words)).tolist() == [
        [0, 0, 1000],
        [999, 0, 1001],
    ]


def test_a_real_robots_compressed_depth_is_its_raw_depth(test_data):
    def depth_in(bag):
        with AnyReader(list((test_data / "bags" / bag).glob("*.bag"))) as reader:
            link, _, data = next(m for m in reader.messages() if "depth" in m[0].topic)
            return decode_depth(reader.deserialize(data, link.msgtype))

    sent = depth_in("ros1-ctu-compressedDepth")
    assert sent.any()
    assert np.array_equal(sent, depth_in("ros1-ctu-raw"))


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (raw(MILLIMETRES, "16UC1", data=bytes(100)), "cut short"),
        (compressed("16UC1; compressedDepth png", png(MILLIMETRES)[:200]), "damaged"),
        (
            compressed("16UC1; compressedDepth rvl", struct.pack("<III", 9, 9, 0x22000000)),
            "damaged",
        ),
        (compressed("16UC1; compressedDepth rvl", struct.pack("<III", 10**5, 10**5, 0)), "pixels"),
        (compressed("16UC1; compressedDepth rvl", b""), "damaged"),
        (SimpleNamespace(format="jpeg", data=png(MILLIMETRES.astype("u1"))), "/compressedDepth"),
    ],
)
def test_what_holds_no_distances_is_refused_with_the_reason(message, reason):
    with pytest.raises(DepthError, match=reason):
        decode_depth(message)
