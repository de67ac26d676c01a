import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field():
    """The folder of real logs, which are not ours to ship."""
    folder = Path(__file__).parents[2] / "shared" / "field"
    if not folder.is_dir():
        pytest.skip("the field logs are not beside this checkout")
    return folder
