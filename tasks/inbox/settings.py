"""Which of a folder's TOML files are the line's settings and which a listing's own, and laying one over the other."""

from collections.abc import Sequence
from contextlib import suppress

from piperel.data.errors import InputError, OperationError
from piperel.data.files import absolute, read_input
from piperel.data.settings import Settings, load_settings
from piperel.data.settings.load import Overrides, _parse_toml


def layered_settings(configs: Sequence[str], overrides: Overrides | None = None) -> Settings:
    """The first file, overridden key by key by the others and then by `overrides`. It may have no date.

    The files lie in one folder, from which the relative paths in any of them start.
    """
    layers: list[Overrides] = []
    for location in configs[1:]:
        layers.append(tables := _parse_toml(read_input(location), location))
        for key, value in tables.items():
            if isinstance(value, list) and value and isinstance(value[0], dict):
                raise InputError(f"{location}: [[{key}]] is of the whole line; move it to {configs[0]}")
            if not isinstance(value, dict):
                raise InputError(f"{location}: {key} is in no table; put it under one, such as [inspection]")
    merged: dict[str, dict[str, object]] = {}
    for layer in (*layers, overrides or {}):
        for table, keys in layer.items():
            merged.setdefault(table, {}).update({key: value for key, value in keys.items() if value is not None})
    try:
        return load_settings(configs[0], merged, need_date=False)
    except InputError as error:
        raise type(error)("".join(f"{location}, over " for location in configs[1:]) + str(error)) from None


def line_settings(location: str, tomls: list[str], listings: list[str]) -> str | None:
    """The name of the file that holds them, if it can be told."""
    named = [name for name in tomls if name.lower() == "line.toml"]
    unclaimed = [name for name in tomls if not any(belongs(name, listing) for listing in listings)]
    if plain := next((names[0] for names in (named, tomls, unclaimed) if len(names) == 1), None):
        return plain
    whole = [name for name in tomls if _loaded([f"{location}/{name}"])]
    return whole[0] if len(whole) == 1 else None


def belongs(toml: str, listing: str) -> bool:
    """run.xlsx has run.toml or run.xlsx.toml, or run.xlsx.2015.toml and so on for the several runs that it holds."""
    toml, listing = toml.lower(), listing.lower()
    return toml == f"{listing.rpartition('.')[0]}.toml" or toml.startswith(f"{listing}.")


def states_a_date(config: str) -> bool:
    return "date" in _parse_toml(read_input(config), config).get("inspection", {})


def files_named_in(location: str, tomls: list[str], shared: str | None) -> set[str]:
    """The files of this folder that any of its settings name, such as repair rules or a table of sections."""
    stacks = ([f"{location}/{name}" for name in dict.fromkeys((shared or toml, toml))] for toml in tomls)
    named = {absolute(file) for settings in filter(None, map(_loaded, stacks)) for file in settings.input_files()}
    return {file.rpartition("/")[2] for file in named if file.rpartition("/")[0] == absolute(location)}


def _loaded(configs: list[str]) -> Settings | None:
    with suppress(InputError, OperationError, RecursionError):  # each listing that needs them tells what is wrong
        return layered_settings(configs)
    return None
