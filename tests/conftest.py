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


@pytest.fixture(autouse=True)
def one_process(request, monkeypatch):
    """A patch does not reach a worker, and on a busy machine any job may turn long enough to start some."""
    if request.path.name != "test_workers.py":
        monkeypatch.setattr("loky.cpu_count", lambda: 1)


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the tests that are marked slow, too")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        slow = [item for item in items if item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
