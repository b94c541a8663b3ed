"""Text files as people and their editors save them."""

import codecs

from clp_snn_ros.errors import ClpSnnError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class EncodingError(ClpSnnError, ValueError):
    """A file is not text in the encoding that it appears to have."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


def decode_text(data: bytes) -> str:
    """UTF-8, or UTF-16 or -32 with or without its mark. Every line ends in a plain line feed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data) > 1 and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _plain(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise EncodingError(
            f"line {line} is not {encoding[:6].upper().rstrip('-')} text (the byte "
            f"0x{data[error.start]:02X}). Retype it, or save the file as UTF-8.",
            line,
        ) from None
    return _plain(text).lstrip("\ufeff").removesuffix("\x1a")


def _plain(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
