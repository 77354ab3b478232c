import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data():
    """Outside data, which the project does not ship."""
    folder = os.environ.get("DPSC_REFERENCE_DATA")
    if not folder:
        pytest.skip("DPSC_REFERENCE_DATA is not set")
    return Path(folder)
