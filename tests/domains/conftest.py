from functools import cache

import pytest

import nmfscope
from nmfscope.domains.registry import samples


@pytest.fixture(scope="session")
def solved():
    """A sample's recommended run. It is shared, so tests change copies of it."""
    return cache(lambda name: nmfscope.factorize(nmfscope.load(f"sample:{name}"), samples()[name].rank))
