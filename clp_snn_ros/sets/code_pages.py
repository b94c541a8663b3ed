"""Text that Windows wrote in the code page of its language, which no file records."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

from clp_snn_ros.sets.labelled import Findings, SetError, abridge
from clp_snn_ros.text import EncodingError, decode_text

_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_SAMPLE = 2**16  # Bytes by which the code page is chosen.


def guess(data: bytes, *, archive: bool = False) -> tuple[str, str] | None:
    """The code page in which these bytes spell likely words, and the name of its language.

    The names in an archive are in the code pages of DOS, and the text of a file in Windows' own.
    """
    western, cyrillic = ("cp850", "cp866") if archive else ("cp1252", "cp1251")
    candidates: list[tuple[str, str, Callable[[list[str]], bool]]] = [
        (western, "Western European", _are_western),
        ("cp932", "Japanese", _are_japanese),
        ("cp949", "Korean", _are_korean),
        ("gbk", "Chinese", lambda words: _are_common(words, "gbk", b"\xb0\xa1", b"\xd7\xf9")),
        (cyrillic, "Cyrillic", _are_cyrillic),
    ]
    if not archive:  # Two capitals and lower-case letters of cp1251 also spell a Chinese sign.
        candidates.insert(1, candidates.pop())
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[: max(1, _SAMPLE // max(map(len, lines), default=1))])
    for page, language, are_likely in candidates:
        with suppress(UnicodeError):
            words = {word for word in _WORD.findall(sample.decode(page)) if not word.isascii()}
            if are_likely(list(words)):
                data.decode(page)
                return page, language
    return None


def text_of(data: bytes, file: str, findings: Findings) -> str:
    """A label file's text. One that is not Unicode is read with a warning, or refused."""
    try:
        return decode_text(data)
    except EncodingError as error:
        if b"\0" in data or not (found := guess(data)):
            raise SetError(f"{abridge([file])}: {error}") from None
    findings.note(
        f"Labels that are not UTF-8 were read as {found[1]} ({found[0]}). If the names look "
        "wrong, save the labels as UTF-8."
    )
    return decode_text(data.decode(found[0]).encode())


def _is_word(word: str, script: str) -> bool:
    letters = all(unicodedata.name(letter, "").startswith(script) for letter in word)
    return letters and (word.islower() or word.istitle() or word.isupper())


def _mostly(verdicts: list[bool]) -> bool:
    return sum(verdicts) > 0.75 * len(verdicts)


def _are_western(words: list[str]) -> bool:
    words = [part for word in words for part in re.split("[’–—“”°´\xa0]", word) if part]  # noqa: RUF001
    return not words or _mostly(
        [_is_word(word, "LATIN") and 2 * sum(map(str.isascii, word)) >= len(word) for word in words]
    )


def _are_cyrillic(words: list[str]) -> bool:
    return _mostly([_is_word(word, "CYRILLIC") and not word.isupper() for word in words])


def _are_japanese(words: list[str]) -> bool:
    without_kana = [re.sub("[\u3000-\u30ff]", "", word) for word in words]
    return not any(without_kana) or _are_common(without_kana, "cp932", b"\x88\x9f", b"\x98\x72")


def _are_korean(words: list[str]) -> bool:
    """Each common syllable is also a common Chinese sign, so it takes several to tell."""
    signs = {sign for word in words for sign in word if not sign.isascii()}
    return len(signs) > 5 and all(b"\xb0\xa1" <= s.encode("cp949") <= b"\xc8\xfe" for s in signs)


def _are_common(words: list[str], page: str, first: bytes, last: bytes) -> bool:
    """These code pages keep the signs of everyday use in one range."""
    codes = [sign.encode(page) for word in words for sign in word if not sign.isascii()]
    return _mostly([len(code) == 2 and first <= code <= last for code in codes])
