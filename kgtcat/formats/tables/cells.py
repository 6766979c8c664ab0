"""One batch of a table's rows, and its columns as typed values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from kgtcat.formats.base import Reading
from kgtcat.formats.tables.labels import Label
from kgtcat.formats.tables.numbers import (
    MISSING,
    UNITS_IN_THOUSANDS,
    UnreadableError,
    parse_coordinate,
    parse_number,
    plain,
    unit_factor,
)


@dataclass
class Cells:
    reading: Reading
    frame: pl.DataFrame
    decimal_mark: str | None
    from_workbook: bool = False
    problems: dict[int, tuple[str, str]] = field(default_factory=dict)
    """The first cause and remedy for each line that cannot be read."""
    doubts: list[tuple[int, str, str]] = field(default_factory=list)
    """Line, check name and message of each remark."""

    @property
    def lines(self) -> pl.Series:
        return self.frame["source_line"]

    def text(self, label: Label) -> pl.Series:
        return self.frame[label.column]

    def reject(self, label: Label, rows: pl.Series, cause: str, remedy: str) -> None:
        """Mark the rows, a mask, as unreadable for their cell in this column."""
        bad = self.frame.filter(rows).select("source_line", label.column)
        for line, text in (bad if self.reading.options.skip_bad_rows else bad.head(1)).iter_rows():
            self._add_problem(line, label, text, cause, remedy)

    def _add_problem(self, line: int, label: Label, text: str | None, cause: str, remedy: str) -> None:
        shown = repr((text or "")[:60])[1:-1].replace("\\'", "'")
        self.problems.setdefault(line, (f'{label.text} "{shown}" {cause}', remedy))

    def doubt(self, rows: pl.Series, check_name: str, message: str) -> None:
        self.doubts += [(line, check_name, message) for line in self.lines.filter(rows)]

    def doubt_once(self, rows: pl.Series, check_name: str, message: str) -> None:
        """A doubt about the whole file, shown at the first of the rows."""
        self.doubts += [(line, check_name, message) for line in self.lines.filter(rows).head(1)]

    def sound_rows(self, records: pl.DataFrame) -> pl.DataFrame:
        """The records of readable lines. The others refuse the file, or are listed as left out."""
        for line in sorted(self.problems):
            self.reading.bad_row(line, *self.problems[line])
        return records.filter(~pl.col("source_line").is_in(list(self.problems))) if self.problems else records

    def parse_each(
        self, label: Label, texts: pl.Series, parse: Callable[[str], Any], dtype: type[pl.DataType]
    ) -> pl.Series:
        """Parse each distinct text once. This is for the spellings that no expression reads."""
        values, failures = {}, {}
        for text in texts.drop_nulls().unique():
            try:
                values[text] = parse(text)
            except UnreadableError as error:
                failures[text] = error.args
        if failures:
            failed = pl.DataFrame([self.lines, texts.alias("parsed"), self.text(label)])
            for line, text, cell in failed.filter(texts.is_in(list(failures))).iter_rows():
                self._add_problem(line, label, cell, *failures[text])
        parsed = pl.Series(list(values.values()), dtype=dtype)
        return texts.replace_strict(pl.Series(list(values), dtype=pl.String), parsed, default=None)

    def numbers(self, label: Label, unit: str | None = None, texts: pl.Series | None = None) -> pl.Series:
        """The column in `unit`, converted from any other that its heading or a cell names."""
        texts = self.text(label) if texts is None else texts
        factor = unit_factor(label.unit or "", unit)
        written = label.unit if factor else unit
        values = texts.cast(pl.Float64, strict=False)
        mark = self.decimal_mark
        if mark != "." and written in UNITS_IN_THOUSANDS:
            # Where nothing else decides, 1.250 is in doubt only beside whole hundreds.
            doubtful = mark == "," or texts.str.contains(r"^\d{3}$").any()
            values = values.set(texts.str.contains(".", literal=True) & doubtful, None)
        values = self._completed(label, texts, values, lambda text: parse_number(text, written, mark))
        return (values * factor).round(10) if factor and factor != 1 else values

    def _completed(
        self, label: Label, texts: pl.Series, values: pl.Series, parse: Callable[[str], float | None]
    ) -> pl.Series:
        if values.null_count() > texts.null_count():
            values = values.fill_null(
                self.parse_each(label, texts.set(values.is_not_null(), None), parse, pl.Float64)
            )
        return values.fill_nan(None)

    def integers(self, label: Label) -> pl.Series:
        values = self.numbers(label)
        whole = values.cast(pl.Int64, strict=False)
        broken = values.is_not_null() & whole.cast(pl.Float64).ne_missing(values)
        self.reject(label, broken, "is not a whole number.", "Correct it, or leave the cell empty.")
        return whole

    def coordinates(self, label: Label, axis: str, texts: pl.Series | None = None) -> pl.Series:
        texts = self.text(label) if texts is None else texts
        values = texts.cast(pl.Float64, strict=False)
        if axis == "longitude":  # 7E01.5 and 127E30 are degrees and minutes, not powers of ten.
            values = values.set(texts.str.contains(r"^\d+E\d\d"), None)
        values = self._completed(label, texts, values, lambda text: parse_coordinate(text, axis))
        if label.unit != ("s" if axis == "latitude" else "w"):
            return values
        self.reading.note(f'"{label.text}" counts {"south" if axis == "latitude" else "west"} as positive')
        unsigned = ~texts.str.contains(r"\p{L}").fill_null(False)
        self.reject(
            label,
            unsigned & (values < 0),
            "is negative, yet its heading names the hemisphere.",
            "Drop one of the two.",
        )
        return (-values).zip_with(unsigned, values)

    def words(
        self, label: Label, meanings: Mapping[str, Any], dtype: type[pl.DataType] = pl.String
    ) -> pl.Series:
        def meaning(text: str) -> Any:
            if plain(text) not in meanings and plain(text) not in MISSING:
                choices = " or ".join(
                    str(word).lower() for word in dict.fromkeys(meanings.values()) if word is not None
                )
                raise UnreadableError("is not understood.", f"Write {choices}, or leave the cell empty.")
            return meanings.get(plain(text))

        return self.parse_each(label, self.text(label), meaning, dtype)

    def ids(self, label: Label) -> pl.Series:
        """Identifiers, without the `.0` that whole numbers gain in a column with gaps."""
        texts = self.text(label)
        remedy = "Format the column as text, and save it again from the original."
        self.reject(label, texts.str.contains(r"^\d\.\d+E\+\d\d$"), "was rounded by a spreadsheet.", remedy)
        if (
            texts.drop_nulls().head(1).str.ends_with(".0").any()
            and texts.str.contains(r"^-?\d+(\.0)?$").all()
        ):
            texts = texts.str.strip_suffix(".0")
        return texts.set(texts.is_in(["-", "NA", "N/A", "NaN", "nan", "NULL", "null", "None"]), None)
