"""Where fixes are written in their source, for messages and notes."""

from dataclasses import dataclass, replace

from flocklet.runtime.arrays import Bools, Ints

SHOWN = 5


@dataclass(frozen=True)
class Places:
    """The line of each fix and, in a folder, its file. ``places(3)`` gives ``"line 7"``."""

    lines: Ints
    """(n,)"""
    word: str = "line"
    files: tuple[str, ...] = ()
    """In a folder, what comes before the number for each file, as in ``cab_1.txt, line``."""
    file: Ints | None = None
    """(n,) indices of `files`."""

    def __call__(self, fix: int) -> str:
        """Name the place of one fix."""
        return f"{self.word if self.file is None else self.files[self.file[fix]]} {self.lines[fix]}"

    def __getitem__(self, fixes: Ints | Bools) -> "Places":
        file = None if self.file is None else self.file[fixes]
        return replace(self, lines=self.lines[fixes], file=file)

    def listed(self, fixes: Ints) -> str:
        """Count the fixes and name the first few, as in ``2 (line 5; line 9)``."""
        return f"{len(fixes):,} ({first_few([self(fix) for fix in fixes[: SHOWN + 1]])})"


def first_few(names: list[str]) -> str:
    """Join the first names for a note."""
    return "; ".join(names[:SHOWN] + ["..."] * (len(names) > SHOWN))
