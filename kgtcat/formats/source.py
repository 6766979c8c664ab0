"""A user's file: the one place where bytes are unpacked and decoded."""

import gzip
import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, cast

HEAD_BYTES = 65_536


@dataclass(frozen=True)
class Source:
    path: Path
    name: str
    """As the user typed it; messages and records carry it."""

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
        return self.head.decode(self.encoding, errors="replace").splitlines()

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number, from 1, and its text without the line ending."""
        with io.TextIOWrapper(self.open(), self.encoding) as text:
            for number, line in enumerate(text, 1):
                yield number, line.rstrip("\n")
