"""The [parameters] table."""

import re

from ..errors import InputError, excerpt, suggestion
from . import units
from .values import Keys, Quantity, Scope, at_key, quantity, require_table


def read_parameters(raw: object, changes: Keys) -> tuple[Scope, Keys]:
    """Evaluate [parameters] in order, so that each may refer to those above it.

    Returns their values, and the table as it was written but with `changes` applied.
    """
    declared = require_table(raw)
    for name in changes.keys() - declared.keys():
        hint = suggestion(name, declared) if declared else "Add it under [parameters]"
        raise InputError(f"{name} = {excerpt(changes[name])}: there is no such parameter. {hint}")
    known: dict[str, Quantity] = {}
    scope, given = Scope(known), {**declared, **changes}
    for name, value in given.items():
        with at_key(name, value):
            if not re.fullmatch(r"(?!(x|L|pi)$)[A-Za-z]\w{0,63}", str(name), re.ASCII):
                raise InputError("a name is letters, digits and _, and not x, L or pi. Rename it")
            dimension = quantity(declared[name], scope)[1]
            size, found = quantity(value, scope, dimension or "m")
            if dimension is not None:
                units.require(found, dimension)
            known[name] = size, found if dimension is None else dimension
    return scope, given
