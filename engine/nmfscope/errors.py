"""Refusals, and the choices that settle them."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Choice:
    """A question about how to read an input, answered by one keyword option of `load`."""

    option: str
    question: str
    answers: dict[str, Any]  # what the user sees -> the option's value; empty when it has to be typed
    example: str = ""  # how a typed answer looks


class InputError(ValueError):
    """The data or the settings can't be used. The message gives the cause and the way out."""

    def __init__(self, message: str, choice: Choice | None = None) -> None:
        super().__init__(message)
        self.choice = choice


class RuleError(InputError):
    """A user's own update rule failed. The message names it and the iteration."""
