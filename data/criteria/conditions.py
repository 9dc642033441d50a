"""A rule's condition, such as "dent and on_top and dent_depth_pct > 6": parsed into a tree, and never executed.

A condition has three answers, so that a missing value cannot read as passing: NO, UNKNOWN and YES. In that order,
"and" is the least of its parts and "or" the greatest.
"""

import ast
import difflib
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from piperel.reliability.basics.arrays import Floats

NO, UNKNOWN, YES = 0, 1, 2
Answers = NDArray[np.int8]
Bounds = tuple[Floats, Floats]  # the least and the most that a fact can be; NaN where nothing is known

_LONGEST = 1000  # characters
_MOST_TESTS = 200  # terms that are built on terms multiply
_SIGNS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


@dataclass(frozen=True)
class Threshold:
    """One fact against one number. A yes-or-no fact is 1 or 0."""

    fact: str
    sign: str
    limit: float

    def answer(self, look_up: "Callable[[Threshold], Bounds]") -> Answers:
        low, high = look_up(self)
        worst, best = (low, high) if self.sign.startswith(">") else (high, low)
        surely = _COMPARE[self.sign](worst, self.limit)
        surely_not = _COMPARE[_OPPOSITE[self.sign]](best, self.limit)
        return np.asarray(UNKNOWN + surely.view(np.int8) - surely_not.view(np.int8))

    def negated(self) -> "Threshold":
        return Threshold(self.fact, _OPPOSITE[self.sign], self.limit)

    def thresholds(self) -> "Iterator[Threshold]":
        yield self


@dataclass(frozen=True)
class Joined:
    """Parts joined by "and" if `needs_all`, and otherwise by "or"."""

    parts: "tuple[Condition, ...]"
    needs_all: bool

    def answer(self, look_up: Callable[[Threshold], Bounds]) -> Answers:
        return reduce(np.minimum if self.needs_all else np.maximum, (part.answer(look_up) for part in self.parts))

    def negated(self) -> "Joined":
        return Joined(tuple(part.negated() for part in self.parts), not self.needs_all)

    def thresholds(self) -> Iterator[Threshold]:
        for part in self.parts:
            yield from part.thresholds()


Condition = Threshold | Joined


def parse_condition(text: str, flags: Mapping[str, Condition], numbers: tuple[str, ...]) -> Condition:
    """`flags` are the names that stand alone, and `numbers` those that are compared. Anything else is a ValueError.

    >>> deep = parse_condition("not depth_pct <= 80", {}, ("depth_pct",))
    >>> depths = np.array([80.0, np.nan, 81.0])
    >>> deep.answer(lambda _: (depths, depths)).tolist() == [NO, UNKNOWN, YES]
    True
    """
    if len(text) > _LONGEST:
        raise ValueError(f"it is longer than {_LONGEST} characters; name its parts under [terms]")
    try:
        tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError('it cannot be read; write it like "dent and (on_top or dent_depth_pct > 6)"') from None

    def name_of(node: ast.Name, allowed: Mapping[str, Condition] | tuple[str, ...]) -> str:
        if node.id in allowed:
            return node.id
        if node.id in numbers:
            raise ValueError(f"{node.id} is a number; compare it, as in {node.id} > 1")
        if node.id in flags:
            raise ValueError(f"{node.id} is yes or no; write {node.id}, or not {node.id}")
        close = difflib.get_close_matches(node.id, [*flags, *numbers], n=1)
        raise ValueError(
            f"{node.id} is unknown; "
            + (f"did you mean {close[0]}?" if close else f"use {', '.join([*flags, *numbers])}")
        )

    def compared(left: ast.expr, sign: str | None, right: ast.expr) -> Condition:
        if sign and isinstance(right, ast.Name):
            left, sign, right = right, _MIRRORED[sign], left
        value = right.value if isinstance(right, ast.Constant) else None
        if not (sign and isinstance(left, ast.Name) and isinstance(value, int | float) and value < 1e15):
            raise ValueError("a comparison takes one fact and one number, as in depth_pct > 80")
        fact, limit = name_of(left, numbers), float(value)
        if sign in _COMPARE:
            return Threshold(fact, sign, limit)
        equal = Joined((Threshold(fact, ">=", limit), Threshold(fact, "<=", limit)), needs_all=True)
        return equal if sign == "==" else equal.negated()

    def built(node: ast.expr) -> Condition:
        match node:
            case ast.Name():
                return flags[name_of(node, flags)]
            case ast.UnaryOp(op=ast.Not()):
                return built(node.operand).negated()
            case ast.BoolOp():
                return Joined(tuple(map(built, node.values)), isinstance(node.op, ast.And))
            case ast.Compare():
                sides = zip(pairwise([node.left, *node.comparators]), node.ops, strict=True)
                return Joined(tuple(compared(a, _SIGNS.get(type(op)), b) for (a, b), op in sides), needs_all=True)
        raise ValueError(f"{ast.unparse(node)} is not allowed; use only facts, comparisons, and, or, not and brackets")

    condition = built(tree)
    if sum(1 for _ in condition.thresholds()) > _MOST_TESTS:
        raise ValueError(f"with its terms it makes more than {_MOST_TESTS} comparisons; split it into several rules")
    return condition


def open_facts(condition: Condition, look_up: Callable[[Threshold], Bounds]) -> dict[str, NDArray[np.bool_]]:
    """For each fact, the defects whose answer is UNKNOWN for want of it."""
    is_open = condition.answer(look_up) == UNKNOWN
    if isinstance(condition, Threshold):
        return {condition.fact: is_open}
    wanted: dict[str, NDArray[np.bool_]] = {}
    for part in condition.parts:
        for fact, rows in open_facts(part, look_up).items():
            wanted[fact] = wanted.get(fact, False) | (rows & is_open)
    return wanted
