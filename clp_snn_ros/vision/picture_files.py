"""Picture files, seen as a viewer shows them: upright, in sRGB, and over a white page."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageCms

from clp_snn_ros.vision.pictures import ImageError, Pixels, to_8_bits, to_jpeg

MAX_FILE_PIXELS = 256_000_000  # The largest phone cameras have 200 million.

SUFFIXES = (
    *(".jpg", ".jpeg", ".jpe", ".jfif", ".jif", ".pjpeg", ".pjp", ".mpo"),
    *(".png", ".bmp", ".dib", ".gif", ".webp", ".tif", ".tiff", ".ppm", ".pgm", ".pbm", ".pnm"),
    *(".heic", ".heif", ".hif", ".avif", ".jp2"),
)

_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "PPM", "GIF", "JPEG2000", "AVIF", "HEIF")
# No camera writes these, and decoding them takes about ten bytes for each pixel.
_LESSER_LIMITS = dict.fromkeys(("GIF", "WEBP", "BMP", "JPEG2000"), 64_000_000)
_END_MARKS = {"JPEG": b"\xff\xd9", "MPO": b"\xff\xd9", "PNG": b"IEND"}
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, IndexError, TypeError, RuntimeError)
# For each EXIF orientation: whether to transpose, then to mirror left and right, top and bottom.
_TURNS = {
    2: (False, True, False),
    3: (False, True, True),
    4: (False, False, True),
    5: (True, False, False),
    6: (True, True, False),
    7: (True, True, True),
    8: (True, False, True),
}


class Header(NamedTuple):
    """The size of a picture as it is shown, and how the stored pixels are turned to get there."""

    width: int
    height: int
    transposed: bool = False
    mirrored_across: bool = False
    mirrored_down: bool = False


def read_header(stream: IO[bytes]) -> Header:
    """Reads no pixels."""
    with _opened(stream, MAX_FILE_PIXELS) as image:
        return _header(image)


def decode_picture(contents: bytes, max_pixels: int = MAX_FILE_PIXELS) -> Pixels:
    """Height x width x 3 for RGB, and height x width for grey."""
    stream = io.BytesIO(contents)
    with _opened(stream, max_pixels) as image:
        if contents.rfind(_END_MARKS.get(image.format or "", b""), stream.tell()) < 0:
            raise ImageError("The compressed image is cut short. Check its source.")
        header = _header(image)
        pixels = _flatten(_stored_pixels(image, contents))
        if pixels.ndim == 3 and (transform := _to_srgb(image.info.get("icc_profile"), "RGB")):
            pixels = np.array(transform.apply(Image.fromarray(pixels)))
    if header.transposed:
        pixels = pixels.swapaxes(0, 1)
    down, across = (-1 if turn else 1 for turn in (header.mirrored_down, header.mirrored_across))
    return np.ascontiguousarray(pixels[::down, ::across])


def portable(contents: bytes) -> tuple[bytes, str]:
    """The picture as a file that every tool shows alike, with its suffix. An upright JPEG or a
    plain PNG is that already, and is kept to the byte."""
    with _opened(io.BytesIO(contents), MAX_FILE_PIXELS) as image:
        plain = image.mode in ("RGB", "L") and not any(_header(image)[2:])
        if plain and image.format in ("JPEG", "PNG"):
            return contents, ".jpg" if image.format == "JPEG" else ".png"
    pixels = decode_picture(contents)
    return to_jpeg(np.dstack([pixels] * 3) if pixels.ndim == 2 else pixels, quality=95), ".jpg"


@contextmanager
def _opened(stream: IO[bytes], max_pixels: int) -> Iterator[Image.Image]:
    """The file with its header read. One that would fill the memory is refused from that."""
    try:
        with _identify(stream) as image:
            max_pixels = min(max_pixels, _LESSER_LIMITS.get(image.format or "", max_pixels))
            if not 0 < image.width * image.height <= max_pixels:
                raise ImageError(
                    f"The image is {image.width}x{image.height}, and must have from 1 to "
                    f"{max_pixels:,} pixels. Scale it down."
                )
            yield image
    except ImageError:
        raise
    except Image.DecompressionBombError:
        raise ImageError("The image is too large for its format. Save it as JPEG.") from None
    except (*_DAMAGE, struct.error, cv2.error):
        raise ImageError("The compressed image is damaged. Check its source.") from None


def _identify(stream: IO[bytes]) -> Image.Image:
    """As `Image.open`, whose limit on pixels is global, and below that of a phone's camera."""
    start = stream.read(32)
    if start[4:8] == b"ftyp":
        _register_heif()
    Image.init()
    for name in _FORMATS:
        factory, accepts = Image.OPEN.get(name, (None, None))
        if factory and accepts and accepts(start) is True:
            stream.seek(0)
            try:
                return factory(stream, "")
            except (*_DAMAGE, struct.error):
                continue
    raise ImageError(
        "The data is not a whole JPEG, PNG, WebP, TIFF, BMP, GIF, HEIC or AVIF image. "
        "Video formats such as H.264 must be decoded to images first."
    )


@cache
def _register_heif() -> None:
    try:
        from pi_heif import register_heif_opener
    except ImportError:
        raise ImageError("Reading HEIC takes a library: pip install pi-heif") from None
    register_heif_opener()


def _header(image: Image.Image) -> Header:
    """The decoders of TIFF and HEIC turn the picture themselves, and leave no orientation here."""
    turn = (False, False, False)
    if data := image.info.get("exif"):
        exif = Image.Exif()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                exif.load(data)
                turn = _TURNS.get(exif.get(ExifTags.Base.Orientation, 1), turn)
        except (*_DAMAGE, struct.error):
            pass  # Viewers show a picture with damaged EXIF data as it is stored.
    width, height = image.size[::-1] if turn[0] else image.size
    return Header(width, height, *turn)


def _stored_pixels(image: Image.Image, contents: bytes) -> NDArray[Any]:
    """Grey, RGB or RGBA, at the file's own depth. OpenCV is the faster, and unlike Pillow keeps
    16 bits of colour. Pillow knows more formats."""
    bits = getattr(image, "tag_v2", {}).get(ExifTags.Base.BitsPerSample, (8,))
    deep = image.mode in ("RGB", "RGBA") and (image.format == "PPM" or max(bits) > 8)
    if deep or (image.format in _END_MARKS and image.mode != "CMYK"):
        pixels = cv2.imdecode(np.frombuffer(contents, np.uint8), cv2.IMREAD_UNCHANGED)
        if pixels is None:
            raise ImageError("The compressed image is damaged. Check its source.")
        if pixels.ndim == 3:
            order = cv2.COLOR_BGR2RGB if pixels.shape[2] == 3 else cv2.COLOR_BGRA2RGBA
            cv2.cvtColor(pixels, order, dst=pixels)
        return pixels
    if image.mode == "CMYK" and (transform := _to_srgb(image.info.get("icc_profile"), "CMYK")):
        return np.array(transform.apply(image))
    if image.mode in ("L", "F") or image.mode.startswith("I"):
        return np.array(image)
    return np.array(image.convert("RGBA" if image.has_transparency_data else "RGB"))


def _flatten(pixels: NDArray[Any]) -> Pixels:
    """8 bits, and white where the picture is transparent."""
    if pixels.ndim == 2 or pixels.shape[2] == 3:
        return to_8_bits(pixels)
    colour, alpha = np.ascontiguousarray(to_8_bits(pixels[..., :3])), pixels[..., 3]
    opaque = np.iinfo(alpha.dtype).max if alpha.dtype.kind in "iu" else 1.0
    if alpha.min() == opaque or not alpha.any():  # Some cameras leave the channel at 0.
        return colour
    cover = alpha.astype(np.float32) / opaque
    return np.asarray(cv2.blendLinear(colour, np.full_like(colour, 255), cover, 1 - cover))


def _to_srgb(profile: Any, mode: str) -> ImageCms.ImageCmsTransform | None:
    """None for sRGB itself, and for a profile that is damaged or does not fit the pixels."""
    if not profile:
        return None
    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        if "srgb" in (source.profile.profile_description or "").lower():
            return None
        return ImageCms.buildTransform(source, ImageCms.createProfile("sRGB"), mode, "RGB")
    except (*_DAMAGE, ImageCms.PyCMSError):
        return None
