"""An editable installation finds every file, so only these tests notice one that a wheel would lack."""

import tomllib

from packaging.requirements import Requirement

from support import ROOT

CACHES = (".pyc", ".nbi", ".nbc")
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SETUPTOOLS = PYPROJECT["tool"]["setuptools"]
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


def test_no_scipy_that_aborts_in_the_growth_step_is_allowed():
    (scipy,) = (one for one in map(Requirement, PYPROJECT["project"]["dependencies"]) if one.name == "scipy")
    assert list(scipy.specifier.filter(["1.15.0", "1.15.1", "1.15.2", "1.15.3"])) == ["1.15.3"]
