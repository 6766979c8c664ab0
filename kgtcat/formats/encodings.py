"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Iterable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp950"]
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257"]
_WESTERN = "[À-ÿŠšŽž°º±µ´’‘“”–—·€²\xa0]+"
_SAMPLE_BYTES = 32_768


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 50:
            return encoding
    return None


def is_binary(sample: bytes) -> bool:
    """A stray zero byte is damage to text; other files have many."""
    return sample.count(0) > 4


def unmarked_encoding(blocks: Iterable[bytes]) -> str:
    """UTF-8 if the content is that, else the likeliest code page. Blocks end at line ends."""
    sample = b""
    for block in blocks:
        if block.isascii():
            continue
        sample += b"\n".join(line for line in block.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
        if len(sample) >= _SAMPLE_BYTES:
            break
    text = sample.decode("utf-8", errors="replace")
    broken = text.count("\ufffd") - sample.count("\ufffd".encode())
    # A few broken characters among sound ones are damage, which the reader reports by line.
    if 4 * broken <= sum(not character.isascii() for character in text):
        return "utf-8"
    return "cp949" if _is_korean(sample) else _likeliest_code_page(sample)


def _is_korean(sample: bytes) -> bool:
    """Nearly any bytes decode as CP949, but Korean text keeps to its common syllables and signs."""
    foreign = [character for character in sample.decode("cp949", "replace") if not character.isascii()]
    codes = [character.encode("cp949", "replace") for character in foreign]
    common = sum(len(code) == 2 and code[1] > 0xA0 and 0xA1 <= code[0] <= 0xC8 for code in codes)
    return common >= 0.8 * len(codes)


def _likeliest_code_page(sample: bytes) -> str:
    if is_binary(sample):
        return "latin-1"
    runs = re.findall(rb"[\x80-\xff]+", sample)
    run_length = sum(map(len, runs)) / len(runs)
    accents_only = run_length < 1.6
    if accents_only and re.fullmatch(_WESTERN, b"".join(runs).decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    # No language in Latin letters has whole words of accented ones.
    candidates = _LATIN if accents_only else _ALPHABETS if run_length >= 3 else _ALPHABETS + _LATIN
    best = from_bytes(sample, cp_isolation=candidates).best()
    return best.encoding if best else "latin-1"
