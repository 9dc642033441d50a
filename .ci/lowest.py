"""Print what users install, with each direct dependency pinned to its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["s3"]:
    if not (bound := re.match(r"([^<>=]+)>=([^,]+)", requirement)):
        raise SystemExit(f"{requirement} in pyproject.toml must begin with a lower bound")
    print(f"{bound[1]}=={bound[2]}")
