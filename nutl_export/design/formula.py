"""Formulas. Python's parser builds the tree, and only the operations listed here are evaluated."""

import ast
import keyword
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import InputError, suggestion
from .units import normalise_text

MAX_CHARACTERS = 4000
MAX_DEPTH = 150
MAX_EXPONENT = 1000
Values = Mapping[str, Any]
Term = Callable[[Values], Any]

CONSTANTS = {"pi": np.pi, "e": np.e}
_SAME_NAME = "sin cos tan sinh cosh tanh exp log log10 log2 sqrt abs sign floor ceil"
_INVERTIBLE = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# Each function with its number of arguments, where 0 means two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _SAME_NAME.split()},
    **{a + name: (getattr(np, f"arc{name}"), 1) for a in ("a", "arc") for name in _INVERTIBLE},
    "ln": (np.log, 1),
    "sech": (lambda u: 1 / np.cosh(u), 1),
    "erf": (lambda u: _erf(u), 1),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "pow": (lambda a, b: _power(a, b), 2),
    "min": (lambda *u: reduce(np.minimum, u), 0),
    "max": (lambda *u: reduce(np.maximum, u), 0),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: _FUNCTIONS["pow"][0],
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.And: lambda *u: 1.0 * reduce(np.logical_and, u),
    ast.Or: lambda *u: 1.0 * reduce(np.logical_or, u),
}
_ESCAPE = "__"  # lets a parameter be called lambda


@dataclass(frozen=True)
class Formula:
    term: Term
    names: frozenset[str]  # the variables that it uses
    switches: tuple["Formula", ...] = ()  # its parts whose zeros may place a narrow feature

    def __call__(self, values: Values) -> Any:
        with np.errstate(all="ignore"):  # the caller refuses what is not finite
            try:
                return self.term({**CONSTANTS, **values})
            except TypeError:
                raise InputError("the formula needs a real number where it has j") from None


def parse(text: object, variables: set[str]) -> Formula:
    """Compile a formula that may use `variables`. Refuses anything but arithmetic."""
    if not isinstance(text, str) or len(text) > MAX_CHARACTERS:
        raise InputError(f"a formula is text in quotes, of at most {MAX_CHARACTERS} characters")
    source = " ".join(normalise_text(text.replace("\u00b2", "^2").replace("\u00b3", "^3")).split())
    source = source.replace("^", "**").replace("\u03c0", "pi").replace("\u00d7", "*")
    for word in filter(keyword.iskeyword, variables):
        source = re.sub(rf"\b{word}\b", _ESCAPE + word, source)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source if "#" not in source else "?", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            "the formula is not arithmetic. Check its brackets, write * for every product, and "
            "give numbers in SI (a parameter may have a unit)"
        ) from None
    used: set[str] = set()
    known = variables | set(CONSTANTS)
    term = _compile(tree, known, used, 0)
    return Formula(term, frozenset(used), tuple(_switches(tree, known)))


def _switches(tree: ast.expr, known: set[str]) -> Iterator[Formula]:
    """Its sums, differences, comparisons and periodic parts, each as a value that passes zero."""
    for node in ast.walk(tree):
        parts: list[ast.expr] = []
        match node:
            case ast.BinOp(_, ast.Add() | ast.Sub()) | ast.Call(ast.Name("sin" | "cos")):
                parts = [node]
            case ast.Compare(left, _, others):
                parts = [ast.BinOp(a, ast.Sub(), b) for a, b in pairwise([left, *others])]
            case ast.BinOp(left, ast.Mod() | ast.FloorDiv(), right):
                parts = [_zero_when_whole(ast.BinOp(left, ast.Div(), right))]
            case ast.Call(ast.Name("floor" | "ceil"), [argument]):
                parts = [_zero_when_whole(argument)]
        for part in parts:
            used: set[str] = set()
            yield Formula(_compile(part, known, used, -3), frozenset(used))  # 3 levels are ours


def _zero_when_whole(node: ast.expr) -> ast.expr:
    return ast.Call(ast.Name("sin"), [ast.BinOp(ast.Constant(np.pi), ast.Mult(), node)], [])


def _compile(node: ast.expr, known: set[str], used: set[str], depth: int) -> Term:
    if depth > MAX_DEPTH:
        raise InputError(f"the formula is nested over {MAX_DEPTH} deep. Use a table")

    def compile_call(function: Callable[..., Any], *children: ast.expr) -> Term:
        terms = [_compile(child, known, used, depth + 1) for child in children]
        return lambda values: function(*[term(values) for term in terms])

    match node:
        case ast.Constant(int() | float() | complex() as value) if not isinstance(value, bool):
            if not abs(value) < 1e300 or (isinstance(value, complex) and "j" not in known):
                raise InputError("the formula has a number that is not real and finite. Correct it")
            return lambda values: value * 1.0
        case ast.Name(written):
            if (name := written.removeprefix(_ESCAPE)) not in known:
                hint = suggestion(name, sorted(known))
                raise InputError(f"the formula uses {name[:40]}, which is not defined. {hint}")
            used.add(name)
            return lambda values: values[name]
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return compile_call(_OPERATORS[type(op)], left, right)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return compile_call(_OPERATORS[type(op)], operand)
        case ast.BoolOp(op, operands):
            return compile_call(_OPERATORS[type(op)], *operands)
        case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
            return compile_call(
                _chain_comparisons([_OPERATORS[type(op)] for op in ops]), left, *others
            )
        case ast.IfExp(test, body, otherwise):
            return compile_call(np.where, test, body, otherwise)
        case ast.Call(ast.Name(name), arguments, []):
            return compile_call(_look_up_function(name, len(arguments)), *arguments)
    raise InputError("a formula may hold only numbers, names, arithmetic and functions like sin(x)")


def _look_up_function(name: str, given: int) -> Callable[..., Any]:
    if name not in _FUNCTIONS:
        raise InputError(f"the formula has no function {name[:40]}. {suggestion(name, _FUNCTIONS)}")
    function, wanted = _FUNCTIONS[name]
    if given != (wanted or max(given, 2)):
        raise InputError(
            f"in a formula, {name} takes {wanted or 'two or more'}, not {given} values"
        )
    return function


def _chain_comparisons(tests: list[Callable[..., Any]]) -> Callable[..., Any]:
    def holds(*u: Any) -> Any:
        results = (test(a, b) for test, a, b in zip(tests, u, u[1:], strict=False))
        return 1.0 * reduce(np.logical_and, results)

    return holds


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and not abs(exponent) <= MAX_EXPONENT:
        raise InputError(f"the formula has a power of {exponent:g}; the limit is {MAX_EXPONENT}")
    return np.power(base, exponent)


def _erf(u: Any) -> Any:
    from scipy.special import erf

    return erf(u)
