import io
import struct
import zlib
from array import array
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import rclpy  # noqa: F401  In a process that has it, cv_bridge converts what it can.
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image as Pillow
from sensor_msgs.msg import CompressedImage, Image
from support.photos import photo

from clp_snn_ros.vision.decoding import ImageError, decode, read_image

SCENE = cv2.GaussianBlur(photo("coffee", 96, 64), (0, 0), 1.2)  # Red above all: a swap shows.


def yuv(rgb):
    """ITU-R BT.601, in the video range."""
    matrix = [[65.481, 128.553, 24.966], [-37.797, -74.203, 112.0], [112.0, -93.786, -18.214]]
    planes = rgb / 255 @ np.transpose(matrix) + [16, 128, 128]
    return np.moveaxis(planes.round().astype(np.uint8), 2, 0)


def mosaic(pattern):
    cells = np.empty(SCENE.shape[:2], np.uint8)
    for colour, (row, column) in zip(pattern, np.ndindex(2, 2), strict=True):
        cells[row::2, column::2] = SCENE[row::2, column::2, "rgb".index(colour)]
    return cells


def interleaved(*planes):
    return np.dstack(planes).reshape(len(planes[0]), -1)


def rows_of_each_encoding():
    (r, g, b), (y, u, v) = np.moveaxis(SCENE, 2, 0), yuv(SCENE)
    alpha = np.full_like(r, 7)
    colour = {
        "rgb": (r, g, b),
        "bgr": (b, g, r),
        "rgba": (r, g, b, alpha),
        "bgra": (b, g, r, alpha),
    }
    rows = {f"{name}8": interleaved(*planes) for name, planes in colour.items()}
    rows |= {f"bayer_{p}8": mosaic(p) for p in ("rggb", "bggr", "gbrg", "grbg")}
    rows |= {name[:-1] + "16": (value.astype(np.uint16) << 8) + 99 for name, value in rows.items()}
    yuyv = interleaved(y[:, ::2], u[:, ::2], y[:, 1::2], v[:, ::2])
    uyvy = interleaved(u[:, ::2], y[:, ::2], v[:, ::2], y[:, 1::2])
    rows |= {"yuyv": yuyv, "yuv422_yuy2": yuyv, "uyvy": uyvy, "yuv422": uyvy, "8UC3": rows["bgr8"]}
    rows["nv12"] = np.vstack([y, interleaved(u[::2, ::2], v[::2, ::2])])
    rows["nv21"] = np.vstack([y, interleaved(v[::2, ::2], u[::2, ::2])])
    return rows


ROWS = rows_of_each_encoding()


def raw(encoding, rows, *, padding=0, big_endian=False):
    rows = rows.astype(rows.dtype.newbyteorder(">" if big_endian else "<")).view(np.uint8)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=255)
    layout = {"step": rows.shape[1], "is_bigendian": int(big_endian), "encoding": encoding}
    return Image(height=64, width=96, data=array("B", rows.tobytes()), **layout)


def saved(pixels, kind, **options):
    file = io.BytesIO()
    Pillow.fromarray(pixels).save(file, kind, **options)
    return file.getvalue()


def compressed(data, stated=""):
    return CompressedImage(format=stated, data=array("B", data))


def error(rgb):
    assert rgb.dtype == np.uint8
    return np.abs(rgb.astype(int) - SCENE).mean()


@pytest.mark.parametrize(("padding", "big_endian"), [(0, False), (5, False), (0, True), (32, True)])
@pytest.mark.parametrize("encoding", ROWS)
def test_every_encoding_gives_the_scene(encoding, padding, big_endian):
    rgb = decode(raw(encoding, ROWS[encoding], padding=padding, big_endian=big_endian))
    assert error(rgb) <= (0 if encoding.startswith(("rgb", "bgr", "8U")) else 3.5)


def test_nv24_gives_the_scene():
    y, u, v = yuv(SCENE)
    assert error(decode(raw("nv24", np.vstack([y, interleaved(u, v).reshape(-1, 96)])))) < 3.5


@pytest.mark.parametrize(("encoding", "gain"), [("mono8", np.uint8(1)), ("mono16", np.uint16(257))])
def test_mono_becomes_grey(encoding, gain):
    grey = SCENE[..., 1]
    rows = grey.astype(gain.dtype) * gain
    assert np.array_equal(decode(raw(encoding, rows, padding=2)), np.dstack([grey] * 3))


@pytest.mark.parametrize(("encoding", "step"), [("bgr8", 0), ("bgr8", 96), ("nv12", 144)])
def test_a_step_that_drivers_get_wrong_is_forgiven(encoding, step):
    message = raw(encoding, ROWS[encoding])
    message.step = step
    assert error(decode(message)) < 3.5


def test_rgb8_is_not_copied():
    message = raw("rgb8", ROWS["rgb8"])
    assert np.shares_memory(decode(message), np.frombuffer(message.data, np.uint8))


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP"])
@pytest.mark.parametrize(
    "stated",
    ["", "jpeg", "JPG", "png", "rgb8; jpeg compressed bgr8", "bgr8; png compressed ", "yuyv; jpeg"],
)
def test_a_compressed_image_is_known_by_its_data(kind, stated):
    assert error(decode(compressed(saved(SCENE, kind, quality=95), stated))) < 3


def test_compressed_rgb_is_stored_swapped_as_image_transport_reads_it():
    data = cv2.imencode(".png", SCENE)[1].tobytes()
    assert error(decode(compressed(data, "rgb8; png compressed rgb8"))) == 0


def test_a_compressed_mosaic_gets_its_colours():
    assert (
        error(decode(compressed(saved(mosaic("grbg"), "PNG"), "bayer_grbg8; png compressed ")))
        < 3.5
    )


def test_a_16_bit_png_is_scaled():
    data = cv2.imencode(".png", SCENE[..., ::-1].astype(np.uint16) * 257)[1].tobytes()
    assert error(decode(compressed(data, "rgb16; png compressed bgr16"))) == 0


def test_bytes_after_a_jpeg_are_ignored():
    assert error(decode(compressed(saved(SCENE, "JPEG", quality=95) + bytes(5000)))) < 3


def test_a_file_gives_the_pixels_of_its_message_and_is_turned_upright(tmp_path):
    exif = Pillow.Exif()
    exif[0x0112] = 6  # Turn clockwise to show.
    file = tmp_path / "杯.jpg"
    file.write_bytes(saved(np.rot90(SCENE).copy(), "JPEG", quality=95, exif=exif))
    assert np.array_equal(read_image(file), decode(compressed(file.read_bytes(), "jpeg")))
    assert error(read_image(file)) < 3


def test_a_bad_file_is_named(tmp_path):
    (tmp_path / "empty.jpg").touch()
    for name in ("empty.jpg", "absent.jpg"):
        with pytest.raises(ImageError, match=name):
            read_image(tmp_path / name)


def png_that_claims(width, height):
    png = saved(SCENE, "PNG")
    header = b"IHDR" + struct.pack(">II", width, height) + png[24:29]
    return png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:]


REFUSED = {
    "depth": [
        raw("16UC1", np.zeros((64, 96), np.uint16)),
        raw("32FC1", np.zeros((64, 96), np.float32)),
        compressed(bytes(12) + saved(SCENE, "PNG"), "16UC1; compressedDepth png"),
        compressed(saved(SCENE[..., 0], "PNG"), "16UC1; png compressed "),
    ],
    "cut short": [
        raw("rgb8", ROWS["rgb8"][:-1]),
        raw("nv12", ROWS["nv12"][:64]),
        compressed(saved(SCENE, "JPEG")[:-200]),
        compressed(saved(SCENE, "PNG")[:-200]),
    ],
    "64,000,000": [
        Image(),
        Image(width=9000, height=9000, encoding="rgb8"),
        *(compressed(png_that_claims(side, side)) for side in (9000, 12_000, 60_000)),
    ],
    "Did you mean 'bgr8'": [raw("bgr88", ROWS["bgr8"])],
    "H.264": [compressed(b""), compressed(b"\0\0\0\1gB", "h264")],
}


@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize(("reason", "message"), [(r, m) for r in REFUSED for m in REFUSED[r]])
def test_an_unusable_frame_is_refused_with_the_reason(reason, message):
    with pytest.raises(ImageError, match=reason):
        decode(message)


@pytest.mark.parametrize("encoding", [*ROWS, "nv24"])
@given(sizes=st.tuples(*[st.integers(0, 9)] * 2, st.integers(0, 40), st.integers(0, 700)))
def test_any_geometry_gives_its_size_or_an_image_error(encoding, sizes):
    height, width, step, length = sizes
    fields = {"height": height, "width": width, "step": step, "data": bytes(length)}
    try:
        rgb = decode(SimpleNamespace(encoding=encoding, is_bigendian=0, **fields))
    except ImageError:
        return
    assert rgb.shape == (height, width, 3)
