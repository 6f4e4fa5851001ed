import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    return json.loads((Path(__file__).parents[1] / "data" / "reference.json").read_text())
