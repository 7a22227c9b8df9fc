"""The two factors, as the blocks that a solver updates in turn."""

from enum import Enum


class Block(Enum):
    H = "h"
    W = "w"

    @property
    def other(self) -> "Block":
        return Block.W if self is Block.H else Block.H
