"""An editable installation finds every file, so only these tests notice one that a wheel would lack."""

import tomllib

from support import ROOT

CACHES = (".pyc", ".nbi", ".nbc")
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
LAYERS = [ROOT / folder for folder in SETUPTOOLS["package-dir"].values()]
PACKAGES = [path.parent for layer in LAYERS for path in layer.rglob("__init__.py")]


def test_every_package_is_listed():
    names = (".".join(["piperel", *package.relative_to(ROOT).parts]) for package in PACKAGES)
    assert sorted(SETUPTOOLS["packages"]) == sorted(names)


def test_every_file_is_shipped():
    patterns = ["*.py", *SETUPTOOLS["package-data"]["*"]]
    shipped = {path for package in PACKAGES for pattern in patterns for path in package.glob(pattern)}
    files = {path for layer in LAYERS for path in layer.rglob("[!.]*") if path.is_file() and path.suffix not in CACHES}
    assert files - shipped == set()
