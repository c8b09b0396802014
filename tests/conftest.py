import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["QDK_PYTHON_TELEMETRY"] = "none"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def matrices():
    """The folder of public test matrices, which lies beside the project and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "matrices"
    if not folder.is_dir():
        pytest.skip("the public test matrices are absent")
    return folder
