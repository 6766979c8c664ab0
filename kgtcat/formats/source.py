"""A user's file: the one place where bytes are unpacked and decoded."""

import gzip
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, cast

from kgtcat.errors import KgtcatError
from kgtcat.formats.encodings import is_binary, marked_encoding, unmarked_encoding

HEAD_BYTES = 65_536
MAX_LINE_CHARACTERS = 1_000_000
MAX_PACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 50_000_000
"""Beyond this size, a file may unpack to at most `MAX_PACKING_RATIO` times its packed size."""


_DOS_END = "\x1a"


@dataclass(frozen=True)
class Source:
    path: Path
    name: str
    """As the user typed it; messages and records carry it."""
    in_folder: bool = False
    """Met inside a folder rather than named, so it may be no data file at all."""

    @property
    def stem(self) -> str:
        return Path(self.path.name.removesuffix(".gz")).stem

    def open(self) -> BinaryIO:
        """The content, unpacked if it is gzipped."""
        with self.path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
        return cast(BinaryIO, io.BufferedReader(_Unpacker(self)) if packed else self.path.open("rb"))

    def check_packing(self, packed_bytes: int, unpacked_bytes: int) -> None:
        if unpacked_bytes > max(FREELY_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes):
            raise KgtcatError(
                f"it unpacks to over {MAX_PACKING_RATIO} times its size, which is the limit.",
                "If it really holds data, unpack it or save it as CSV, and ingest that.",
                self.name,
            )

    @cached_property
    def head(self) -> bytes:
        with self.open() as file:
            return file.read(HEAD_BYTES)

    @cached_property
    def encoding(self) -> str:
        if marked := marked_encoding(self.head):
            return marked
        with self.open() as file:
            return unmarked_encoding(iter(lambda: file.read(1 << 20) + file.readline(HEAD_BYTES), b""))

    @property
    def guessed_encoding(self) -> str | None:
        """The code page, if the file has been read as text and is not Unicode."""
        encoding = self.__dict__.get("encoding", "utf")
        return None if encoding.startswith("utf") else str(encoding)

    @cached_property
    def is_binary(self) -> bool:
        return is_binary(self.head) and not marked_encoding(self.head)

    @cached_property
    def head_lines(self) -> list[str]:
        """The first lines as text, for sniffers."""
        plain = self.is_binary or (self.head.isascii() and b"\0" not in self.head)
        text = self.head.decode("ascii" if plain else self.encoding, errors="replace")
        lines = re.split("\r\n|\r|\n", text.removesuffix(_DOS_END))
        return lines if lines[-1] else lines[:-1]

    def passages(self, characters: int) -> Iterator[tuple[int, str]]:
        """The text in runs of whole lines, each with its first line's number. Line ends become `\\n`."""
        number = 1
        with io.TextIOWrapper(self.open(), self.encoding, errors="surrogateescape") as file:
            while text := file.read(characters) + file.readline(MAX_LINE_CHARACTERS + 1):
                self._check_text(number, text)
                yield number, text.removesuffix(_DOS_END)
                number += text.count("\n")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number, from 1, and its text without the line ending."""
        for number, text in self.passages(HEAD_BYTES):
            yield from enumerate(text.removesuffix("\n").split("\n") if text else (), number)

    def _check_text(self, number: int, text: str) -> None:
        def error(position: int, cause: str, remedy: str) -> KgtcatError:
            return KgtcatError(cause, remedy, self.name, number + text.count("\n", 0, position))

        start = 0
        while len(text) - start > MAX_LINE_CHARACTERS:
            end = text.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1)
            if end < 0:
                cause = f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters."
                raise error(start, cause, "Check that this is a text file, with one record on each line.")
            start = end + 1
        if "\0" in text:
            raise error(
                text.index("\0"), "it holds a zero byte.", "Check the file for damage, and mend the line."
            )
        if not text.isascii() and (broken := re.search("[\udc80-\udcff]", text)):
            cause = f"it holds bytes that are not {self.encoding.removesuffix('-sig')} like the rest."
            raise error(broken.start(), cause, "Mend the line, and save the file as UTF-8.")


class _Unpacker(io.RawIOBase):
    """A gzip stream that stops as soon as it has grown beyond reason."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._packed = source.path.open("rb")
        self._unpacked = gzip.GzipFile(fileobj=self._packed)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._unpacked.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        count = self._unpacked.readinto(buffer)
        self._source.check_packing(self._packed.tell(), self._unpacked.tell())
        return count

    def close(self) -> None:
        self._unpacked.close()
        self._packed.close()
        super().close()
