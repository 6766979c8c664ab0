"""The one exception that users see."""


class KgtcatError(Exception):
    """Bad input or usage. The message names the place, the cause and the remedy."""

    def __init__(
        self, cause: str, remedy: str = "", file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy, file, line)
        self.cause, self.remedy, self.file, self.line = cause, remedy, file, line

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.line and f"line {self.line}") if part)
        problem = f"{place}: {self.cause}" if place else self.cause
        return f"{problem}\n{self.remedy}" if self.remedy else problem
