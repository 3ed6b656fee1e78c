"""What one table or calibration file yields, and the account of what it left out."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]
Mask = NDArray[np.bool_]


@dataclass
class Tally:
    """How often something happened, and where it did first."""

    count: int = 0
    line: int = 0
    example: str = ""

    def add(self, count: int, line: int, example: str) -> None:
        if not self.count or line < self.line:
            self.line, self.example = int(line), example
        self.count += int(count)


@dataclass
class Account:
    """Everything that was left out or assumed."""

    unmapped: Counter[str] = field(default_factory=Counter)
    unreadable: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Batch:
    """Readings in any order. `codes` index `tags`, and `times` are epoch seconds."""

    name: str
    tags: list[str]
    codes: Integers
    times: Floats
    values: Floats


def prevails(count: int, over: int) -> bool:
    """Say whether one spelling is so much commoner in a file that the other is a slip."""
    return count > 50 * over
