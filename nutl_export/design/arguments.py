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


def check_timeout(timeout: object, name: str = "timeout") -> float:
    with at_key(name, timeout):
        if not isinstance(timeout, Real) or not 0 < float(timeout) <= 1e6:
            raise InputError("give a number of seconds, above 0 and at most 1e6")
    return float(timeout)
