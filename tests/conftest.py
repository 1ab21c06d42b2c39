import gc
import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each worker has a core of its own


def pytest_collection_finish():
    """A collection that walks all the imported modules would outlast a short time limit."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    """Independent reference data kept beside the checkout; tests that need it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/data is absent")
    return folder
