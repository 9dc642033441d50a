"""Reading a file of repair rules, shipped or the user's own."""

import re
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError, field_validator, model_validator

from piperel.data.criteria.conditions import Condition, Threshold, parse_condition
from piperel.data.criteria.facts import FLAGS, NUMBERS, Dates
from piperel.data.errors import InputError
from piperel.data.files import read_input
from piperel.data.settings.base import Number, Table
from piperel.data.settings.operation.criteria import ShippedCode

SHIPPED = get_args(ShippedCode)
_PERIOD = re.compile(r"(\d{1,3}) (day|month|year)s?")


class Sliding(Table):
    """A deadline of `(burst_ratio - zero_at) / per_year` years after the inspection."""

    zero_at: Number = Field(ge=0)
    per_year: Number = Field(ge=0.001)


class Rule(Table):
    """One entry of a rules file. Entries that share a name are alternatives of one rule."""

    name: str = Field(min_length=1, max_length=100)
    description: str = ""
    when: str | None = None
    needs: str | None = None  # in place of `when`: what no listing can tell
    due: str
    sliding: Sliding | None = None
    dig_ahead: bool = Field(False, strict=True)  # a defect that meets it is dug when growth brings a further rule

    @field_validator("due")
    @classmethod
    def _check_due(cls, due: str) -> str:
        if due not in ("immediate", "monitor", "sliding") and not _PERIOD.fullmatch(due):
            raise ValueError('write "immediate", "monitor", "sliding", or a period such as "60 days" or "2 years"')
        return due

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if bool(self.when) == bool(self.needs):
            raise ValueError("give either when (the condition) or needs (why it cannot be tested)")
        if (self.due == "sliding") != (self.sliding is not None):
            raise ValueError('due = "sliding" goes with sliding = { zero_at = 1.1, per_year = 0.029 }')
        return self

    def fixed_deadline(self, discovered: Dates) -> Dates:
        """NaT for a rule that only monitors, and the day of discovery for one that is immediate or sliding."""
        if period := _PERIOD.fullmatch(self.due):
            later = pd.DatetimeIndex(discovered) + pd.DateOffset(**{f"{period[2]}s": int(period[1])})
            return np.asarray(later.to_numpy().astype("datetime64[D]"))
        return np.full_like(discovered, "NaT") if self.due == "monitor" else discovered


class LongestInterval(Table):
    """The most years that the rules allow between two inspections."""

    years: int = Field(ge=1, strict=True)
    years_in_hca: int | None = Field(None, ge=1, strict=True)

    def allowed(self, has_hca: bool) -> int:
        return min(self.years, self.years_in_hca or self.years) if has_hca else self.years


class _RulesFile(Table):
    title: str = Field(min_length=1)
    edition: str = Field(min_length=1)
    notes: tuple[str, ...] = ()
    longest_interval: LongestInterval | None = None
    terms: dict[str, str] = Field(default_factory=dict)
    rules: tuple[Rule, ...] = Field(min_length=1)


@dataclass(frozen=True)
class RuleSet:
    """`rules` pairs each entry with its parsed condition, or with None where it cannot be tested."""

    title: str
    edition: str
    notes: tuple[str, ...]
    rules: tuple[tuple[Rule, Condition | None], ...]
    longest_interval: LongestInterval | None = None

    def uses(self, fact: str) -> bool:
        return any(test.fact == fact for _, condition in self.rules if condition for test in condition.thresholds())


def rules_text(code: str) -> str:
    """The TOML of a shipped code, or of the file at that path."""
    if code in SHIPPED:
        return files("piperel.data.criteria").joinpath(f"{code}.toml").read_text(encoding="utf-8")
    try:
        content = read_input(code)
        # Windows PowerShell writes UTF-16 when the shipped rules are redirected to a file.
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except InputError as error:
        raise InputError(f"{error}. The repair rules are {', '.join(SHIPPED)}, or the path of your own") from None
    except UnicodeDecodeError:
        raise InputError(f"{code}: the rules are not UTF-8 text; save the file as UTF-8") from None


def load_rules(code: str) -> RuleSet:
    """The checked rules. A fault is an InputError that names the rule."""
    try:
        tables = tomllib.loads(rules_text(code))
        given = _RulesFile.model_validate(tables)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{code}: not valid TOML: {error}") from None
    except ValidationError as error:
        problems = (
            " ".join(f"number {part + 1}" if isinstance(part, int) else part for part in problem["loc"])
            + ": "
            + ("unknown key" if problem["type"] == "extra_forbidden" else problem["msg"].removeprefix("Value error, "))
            for problem in error.errors()
        )
        raise InputError(f"{code}: the rules need mending:\n  " + "\n  ".join(problems)) from None

    flags: dict[str, Condition] = {name: Threshold(name, ">", 0.5) for name in FLAGS}

    def parsed(owner: str, text: str) -> Condition:
        try:
            return parse_condition(text, flags, tuple(NUMBERS))
        except ValueError as error:
            raise InputError(f"{code}: the condition of {owner} needs mending: {error}") from None

    for name, text in given.terms.items():
        if name in FLAGS or name in NUMBERS:
            raise InputError(f"{code}: the term {name} has the name of a fact; rename it")
        flags[name] = parsed(f"the term {name}", text)
    rules = tuple((rule, parsed(f"rule {rule.name}", rule.when) if rule.when else None) for rule in given.rules)
    return RuleSet(given.title, given.edition, given.notes, rules, given.longest_interval)
