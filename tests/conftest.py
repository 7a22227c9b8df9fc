import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# So that no test's path depends on what happens to be cached. Set it to numpy to try the other.
os.environ.setdefault("NMFSCOPE_KERNELS", "compiled")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data and format samples, which is not part of the project."""
    folder = Path(os.environ.get("NMFSCOPE_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the reference data is absent; set NMFSCOPE_SHARED to its folder")
    return folder


@pytest.fixture(autouse=True)
def _no_rules_left_over():
    yield
    if catalogue := sys.modules.get("nmfscope.solvers.catalogue"):
        catalogue.OWN_RULES.clear()
