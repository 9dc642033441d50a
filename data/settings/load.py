"""Reading a settings file, with errors that name the key and the mend."""

import codecs
import difflib
import os
import tomllib
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from piperel.data.errors import InputError
from piperel.data.files import absolute, read_input
from piperel.data.settings.model import Settings

Overrides = Mapping[str, Mapping[str, Any]]


def load_settings(location: str, overrides: Overrides | None = None, *, need_date: bool = True) -> Settings:
    """Read a TOML file, local or at an fsspec URL. `overrides` replaces keys, table by table; None keeps them."""
    tables = _parse_toml(read_input(location), location)
    for table, keys in (overrides or {}).items():
        given = {key: value for key, value in keys.items() if value is not None}
        if given and isinstance(tables.setdefault(table, {}), dict):
            tables[table].update(given)
    try:
        settings = Settings.model_validate(tables, context={"folder": os.path.dirname(absolute(location))})
    except ValidationError as error:
        problems = "\n".join(f"  {_describe(problem)}" for problem in error.errors())
        raise InputError(f"{location}: the settings need mending:\n{problems}") from None
    if need_date and settings.inspection.date is None:
        raise InputError(f"{location}: inspection.date is missing; add date = 2025-06-01 under [inspection], or --date")
    return settings


def _parse_toml(content: bytes, location: str) -> dict[str, Any]:
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{location}: line {line} is not UTF-8 text; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{location}: not valid TOML: {error}") from None


def _describe(problem: ErrorDetails) -> str:
    path = [str(part) for part in problem["loc"]]
    key = ".".join(path)
    if problem["type"] == "missing":
        return f"{key}: is required; add it"
    if path[-1:] == ["[key]"]:
        return f"{'.'.join(path[:-1])}: unknown key; use {problem.get('ctx', {}).get('expected')}"
    if problem["type"] == "extra_forbidden":
        known = _keys_under(path[:-1])
        close = difflib.get_close_matches(path[-1].lower(), known, n=1)
        return f"{key}: unknown key; " + (f"did you mean {close[0]}?" if close else f"use {', '.join(known)}")
    value = "" if isinstance(problem["input"], dict) else f" = {problem['input']!r}"
    return f"{key}{value}: {problem['msg'].removeprefix('Value error, ')}"


def _keys_under(path: list[str]) -> list[str]:
    model: type[BaseModel] = Settings
    for name in path:
        if name in model.model_fields:
            annotation = model.model_fields[name].annotation
            kinds = (annotation, *get_args(annotation))
            model = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), model)
    return [field.alias or name for name, field in model.model_fields.items()]
