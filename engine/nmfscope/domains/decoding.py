"""What W and H mean, for any kind of data."""

from typing import Any

from nmfscope.domains.parts import Parts


def component_names(parts: Parts[Any]) -> list[str]:
    return parts.names([f"Component {k + 1}" for k in range(parts.rank)])
