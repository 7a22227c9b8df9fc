"""What a reading tells its caller: notes, guesses, progress and refusals."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from nmfscope.blocks import watching_passes
from nmfscope.errors import Choice, InputError
from nmfscope.limits import limit, variable

Progress = Callable[[float, str], None]
Item = TypeVar("Item")


@dataclass
class Report:
    progress: Progress | None = None
    notes: list[str] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    done: float = 0.0

    def note(self, *sentences: str) -> None:
        self.notes += [sentence for sentence in sentences if sentence and sentence not in self.notes]

    def guess(self, sentence: str, choice: Choice, current: Any) -> None:
        """Record an assumption with the choice that changes it, its current answer first."""
        self.note(sentence)
        if all(known.option != choice.option for known in self.choices):
            answers = dict(sorted(choice.answers.items(), key=lambda answer: answer[1] != current))
            self.choices.append(Choice(choice.option, choice.question, answers, choice.example))

    def skipped(self, names: Sequence[str], reason: str) -> None:
        if names:
            self.note(f"Skipped {counted(len(names), 'file')} ({reason}): {listed(names)}.")

    def advance(self, fraction: float, text: str) -> None:
        self.done = max(self.done, min(fraction, 1.0))
        if self.progress:
            self.progress(self.done, text)

    def passing(self, text: str, until: float) -> AbstractContextManager[None]:
        """A pass over blocks moves the progress from where it is to `until`."""
        start = self.done
        return watching_passes(lambda done: self.advance(start + (until - start) * done, text))

    def each(self, items: Sequence[Item], text: str, until: float = 0.9) -> Iterator[Item]:
        """Yield the items, moving the progress from where it is to `until` in at most 50 steps."""
        start, every = self.done, len(items) // 50 + 1
        for index, item in enumerate(items):
            if index % every == 0:
                self.advance(start + (until - start) * index / len(items), text)
            yield item


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[object], most: int = 8) -> str:
    texts = [str(name) for name in names]
    shown = ", ".join(text if len(text) <= 160 else text[:157] + "..." for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def tally(labels: Iterable[str]) -> str:
    return listed((f"{label or '(none)'} ({count})" for label, count in Counter(labels).items()), 20)


def dimensions(shape: Iterable[int]) -> str:
    return " x ".join(str(length) for length in shape)


def check_limit(name: str, amount: int, what: str, way_out: str) -> None:
    if amount > limit(name):
        raise InputError(f"{what}, over the limit of {limit(name):,}. {way_out}, or raise {variable(name)}.")


def check_values(shape: Sequence[int], what: str, way_out: str) -> None:
    values = math.prod(int(length) for length in shape)
    check_limit("max_values", values, f"{what} has {values:,} values ({dimensions(shape)})", way_out)


@contextmanager
def reading(name: str, what: str) -> Iterator[None]:
    """Turn whatever a third-party reader raises on a bad file into a refusal."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__
        raise InputError(
            f"{name} can't be read as {what} ({cause}). It may be damaged or cut short: save or copy it again."
        ) from error
