import pandas as pd
import pytest

from support import make_settings
from support.lines import assess_plainly, random_listing
from support.reports import chromium


@pytest.fixture(scope="session")
def assessed(tmp_path_factory):
    listing = random_listing(1, deepest_pct=70).assign(clock_deg=90.0)
    crack = {"feature_id": "K1", "kind": "crack", "joint": 0, "distance_m": 1.0, "depth_pct": 20, "length_mm": 30}
    unsized = crack | {"feature_id": "K2", "distance_m": 3.0, "depth_pct": None, "length_mm": None}
    listing = pd.concat([pd.DataFrame([crack, unsized]).assign(wall_thickness_mm=8.7), listing])
    return assess_plainly(tmp_path_factory.mktemp("line"), listing, make_settings())


@pytest.fixture
def tables(assessed):
    return {name: frame.copy() for name, frame in assessed.items()}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser
