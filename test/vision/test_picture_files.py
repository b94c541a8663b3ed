import io
import struct
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps
from support.photos import photo

from clp_snn_ros.vision.decoding import ImageError, decode, decode_file
from clp_snn_ros.vision.picture_files import portable, read_header
from clp_snn_ros.vision.video import open_capture

SCENE = cv2.GaussianBlur(photo("coffee", 96, 64), (0, 0), 1.2)
GREY = np.clip(SCENE[..., 1].astype(int) * 3 - 200, 0, 255).astype(np.uint8)  # From 0 to 255.


def saved(image, kind, **options):
    file = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(file, kind, **options)
    return file.getvalue()


def error(rgb, wanted=SCENE):
    return np.abs(rgb.astype(int) - np.atleast_3d(wanted)).mean()


def raw(encoding, data, step=0):
    layout = {"height": 64, "width": 96, "step": step, "is_bigendian": 0}
    return SimpleNamespace(encoding=encoding, data=data, **layout)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "TIFF", "AVIF"])
def test_every_orientation_is_turned_as_pillow_turns_it(kind, orientation):
    stored = Image.fromarray(SCENE)
    (exif := stored.getexif())[0x0112] = orientation
    shown = np.array(ImageOps.exif_transpose(stored))
    contents = (
        saved(SCENE, kind, exif=exif.tobytes(), quality=95, speed=10)
        if kind != "TIFF"
        else saved(SCENE, kind, exif=exif)
    )
    assert read_header(io.BytesIO(contents))[:2] == shown.shape[1::-1]
    assert error(decode_file(contents), shown) < 3
    assert error(np.array(Image.open(io.BytesIO(portable(contents)[0]))), shown) < 4


def test_a_phones_heic_is_read_upright():
    """SCENE (scikit-image's coffee, CC0, by Rachel Michetti) on its side, marked to be turned."""
    contents = Path(__file__).with_name("coffee.heic").read_bytes()
    assert read_header(io.BytesIO(contents))[:2] == (96, 64)
    assert error(decode_file(contents)) < 4


@pytest.mark.parametrize(
    ("mode", "kind"),
    [
        ("CMYK", "JPEG"),
        ("CMYK", "TIFF"),
        ("P", "PNG"),
        ("P", "GIF"),
        ("P", "BMP"),
        ("RGB", "JPEG2000"),
    ],
)
def test_other_colour_modes_give_the_scene(mode, kind):
    image = Image.fromarray(SCENE).convert(mode, palette=Image.Palette.ADAPTIVE)
    assert error(decode_file(saved(image, kind))) < 4


@pytest.mark.parametrize("kind", ["PNG", "WEBP", "TIFF"])
def test_what_is_transparent_is_white(kind):
    alpha = np.full((64, 96), 255, np.uint8)
    alpha[:, 48:] = 0
    rgb = decode_file(saved(np.dstack([SCENE, alpha]), kind, lossless=True))
    assert np.array_equal(rgb[:, :48], SCENE[:, :48])
    assert (rgb[:, 48:] == 255).all()
    assert (
        error(decode_file(saved(np.dstack([SCENE, 0 * alpha]), kind, lossless=True, exact=True)))
        == 0
    )


def test_a_colour_profile_is_applied():
    """This one has sRGB's primaries with red and blue exchanged."""
    profile = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    profile[profile.index(b"rXYZ")], profile[profile.index(b"bXYZ", 128)] = b"xr"
    profile = bytes(profile).replace(b"xXYZ", b"bXYZ")
    profile = profile.replace("sRGB".encode("utf-16-be"), "swap".encode("utf-16-be"))
    assert error(decode_file(saved(SCENE[..., ::-1].copy(), "PNG", icc_profile=profile))) < 1
    assert error(decode_file(saved(SCENE, "PNG", icc_profile=b"damaged"))) == 0


DEEP = {
    "thermal": GREY.astype(np.uint16) + 7680,
    "12 bits": GREY.astype(np.uint16) * 16,
    "16 bits": GREY.astype(np.uint16) * 257,
}


@pytest.mark.parametrize("depth", DEEP)
def test_16_bits_are_scaled_from_black_to_white_in_files_and_frames(depth):
    samples = DEEP[depth].copy()
    samples[0, :2] = 0, 65535  # Dead pixels.
    files = [cv2.imencode(suffix, samples)[1].tobytes() for suffix in (".png", ".tif", ".pgm")]
    colour = [cv2.imencode(s, np.dstack([samples] * 3))[1].tobytes() for s in (".png", ".tif")]
    for rgb in (*map(decode_file, files + colour), decode(raw("mono16", samples.tobytes()))):
        assert error(rgb, GREY) < 0.5


@pytest.mark.parametrize(
    "samples", [GREY / 255, GREY / 10 - 5, GREY * 1.0], ids=["shares", "degrees", "levels"]
)
def test_floats_are_scaled(samples):
    assert error(decode_file(saved(samples.astype(np.float32), "TIFF")), GREY) < 0.5


@pytest.mark.parametrize("encoding", ["yuv422", "rgb8", "mono8", "mjpeg"])
@pytest.mark.parametrize("size", [0, 96 * 64 * 3])
def test_a_jpeg_in_a_raw_frame_is_decoded_or_refused(encoding, size):
    jpeg = saved(SCENE, "JPEG", quality=95)
    assert error(decode(raw(encoding, jpeg.ljust(size, b"\0")))) < 3
    with pytest.raises(ImageError, match="cut short"):
        decode(raw(encoding, jpeg[:-300].ljust(size, b"\0")))


def test_pixels_that_begin_as_a_jpeg_does_are_pixels():
    pink = np.full((64, 96, 3), (0xFF, 0xD8, 0xFF), np.uint8)
    assert np.array_equal(decode(raw("rgb8", pink.tobytes())), pink)


def test_a_phones_largest_photograph_is_read():
    contents = cv2.imencode(".jpg", np.full((6936, 9248), 200, np.uint8))[1].tobytes()
    assert decode_file(contents).shape == (6936, 9248, 3)


def test_a_file_past_the_limit_is_refused_from_its_header():
    jpeg = saved(SCENE, "JPEG").replace(
        struct.pack(">HH", 64, 96), struct.pack(">HH", 20000, 20000)
    )
    with pytest.raises(ImageError, match=r"20000x20000.*256,000,000"):
        decode_file(jpeg)
    gif = saved(SCENE, "GIF")
    with pytest.raises(ImageError, match="64,000,000"):
        decode_file(gif[:6] + struct.pack("<HH", 9000, 9000) + gif[10:])


def test_an_upright_jpeg_stays_as_it_is():
    assert portable(jpeg := saved(SCENE, "JPEG")) == (jpeg, ".jpg")


def test_a_portrait_video_is_upright(tmp_path):
    file = tmp_path / "a.mp4"
    writer = cv2.VideoWriter(str(file), cv2.VideoWriter_fourcc(*"mp4v"), 10, (64, 96))
    writer.write(np.rot90(SCENE).copy())
    writer.release()
    data = bytearray(file.read_bytes())
    matrix = data.index(b"tkhd") + 44  # A quarter turn clockwise, as a phone notes it.
    data[matrix : matrix + 20] = struct.pack(">5i", 0, 1 << 16, 0, -1 << 16, 0)
    file.write_bytes(data)
    assert error(open_capture(str(file)).read()[1]) < 8
