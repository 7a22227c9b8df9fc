"""What makes a job part of its owner's history, and the record of what a history has lost."""

import time
from dataclasses import dataclass, field
from enum import Enum, auto


@dataclass
class Entry:
    number: int
    change: str  # from the run before
    title: str = ""  # the owner's own
    pinned: bool = False
    shelved: bool = False  # its page has moved on to another run
    deleted_at: float | None = None  # it stays for a while, so that this can be undone
    thumbnail: tuple[int, bytes] | None = None  # and the iteration that it shows
    began_at: float = field(default_factory=time.time)

    @property
    def label(self) -> str:
        return self.title or f"Run {self.number}"


class Cause(Enum):
    LIGHTENED = auto()  # the run stays, without its replay
    CROWDED_OUT = auto()
    DELETED = auto()
    EXPIRED = auto()


@dataclass
class Loss:
    job: str
    owner: str
    number: int
    label: str
    cause: Cause
    is_acknowledged: bool = False
