"""A user's file: the one place where bytes are unpacked and decoded."""

import gzip
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, cast

from kgtcat.errors import KgtcatError

HEAD_BYTES = 65_536
MAX_LINE_CHARACTERS = 1_000_000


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
        return cast(BinaryIO, gzip.open(self.path) if packed else self.path.open("rb"))

    @cached_property
    def head(self) -> bytes:
        with self.open() as file:
            return file.read(HEAD_BYTES)

    @cached_property
    def encoding(self) -> str:
        return "utf-8-sig"

    @cached_property
    def head_lines(self) -> list[str]:
        """The first lines as text, for sniffers."""
        lines = re.split("\r\n|\r|\n", self.head.decode(self.encoding, errors="replace"))
        return lines if lines[-1] else lines[:-1]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number, from 1, and its text without the line ending."""
        with io.TextIOWrapper(self.open(), self.encoding) as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
                if len(line) > MAX_LINE_CHARACTERS:
                    raise KgtcatError("the line is too long.", "", self.name, number)
                yield number, line.rstrip("\n")
