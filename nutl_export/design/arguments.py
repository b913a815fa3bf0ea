"""Checks of the numbers that the public functions take."""

from numbers import Integral, Real

from ..errors import InputError
from .values import at_key


def check_tolerance(tol: object, minimum: float) -> float:
    with at_key("tol", tol):
        if not isinstance(tol, Real) or not minimum <= float(tol) <= 1e3:
            raise InputError(f"a tolerance is a number from {minimum:g} to 1000, like 1e-3")
    return float(tol)


def check_count(name: str, count: object, minimum: int, maximum: int) -> int:
    with at_key(name, count):
        if not isinstance(count, Integral) or not minimum <= int(count) <= maximum:
            raise InputError(f"give a whole number from {minimum} to {maximum}")
    return int(count)


def check_timeout(timeout: object) -> float:
    with at_key("timeout", timeout):
        if not isinstance(timeout, int | float) or not 0 < timeout <= 1e6:
            raise InputError("give a number of seconds, above 0 and at most 1e6")
    return float(timeout)
