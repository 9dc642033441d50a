import base64
import datetime as dt
import html
import io
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from piperel.data.schemas import SCHEMAS, conform
from piperel.data.store.records import ResultRecord
from piperel.reliability.corrosion.strength.burst import FORMULAS
from piperel.tasks.publish.headlines import actions, caveats, verdict
from piperel.tasks.report import render_report, render_workbook
from piperel.tasks.report.answers import answers
from piperel.tasks.report.assumptions import assumptions
from piperel.tasks.report.pictures import defects as defect_charts
from piperel.tasks.report.pictures import probabilities as charts
from piperel.tasks.report.pictures.canvas import chart_style
from piperel.tasks.report.result import Result
from support import make_settings
from support.lines import assess_plainly, random_listing

from support.reports import ODD_TEXT, chart_words, chromium, embedded, in_other_units, opened, record_of, sheets, tiled, with_growth, words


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
