"""Programs written against a release keep working: released.txt lists what they may use."""

import inspect
import json
import re
from dataclasses import fields, is_dataclass
from pathlib import Path

import click
from truth import design

import nutl_export as nutl
from nutl_export.cli import nutl as command_line
from nutl_export.design.sections import section_keys
from nutl_export.design.values import SHAPES
from nutl_export.solver.lines import TYPES

STRIP = """
frequency = { stop = "1 GHz", points = 5 }
parameters = { w = "0.4 mm" }
free = { w = ["0.3 mm", "0.5 mm"] }
section = [{ type = "microstrip", length = "5 mm", height = "0.2 mm", width = "w", er = 4 }]
goal = [{ s = "S11", max_db = -10 }]
"""


def arguments(function):
    """Each by name, with its place if it has one, and its default if that is a plain value."""
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        plain = isinstance(p.default, bool | int | float | str)
        default = f"={p.default!r}" if plain else "" if p.default is p.empty else "=..."
        yield (f"{place}:" if p.kind is p.POSITIONAL_OR_KEYWORD else "") + p.name + default


def python_names():
    for name in nutl.__all__:
        value = getattr(nutl, name)
        if not inspect.isclass(value):
            yield name, arguments(value)
            continue
        declared = [f.name for f in fields(value)] if is_dataclass(value) else []
        members = sorted(m for m in {*declared, *vars(value)} if m[0] != "_")
        yield name, members
        for member in members:
            if inspect.isfunction(method := getattr(value, member, None)):
                yield f"{name}.{member}", arguments(method)


def flags(label, command):
    options = [p for p in command.params if isinstance(p, click.Option)]
    yield label, [flag for p in options for flag in p.opts + p.secondary_opts]
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{label} {name}", inner)


def design_keys():
    yield "shapes", SHAPES
    for kind in TYPES:
        keys = section_keys(kind)
        choices = [f"{name}={choice}" for name, key in keys.items() for choice in key.choices]
        yield f"type {kind}", [*keys, *choices]


def json_keys(label, value):
    """Of each object but those whose keys are the user's own names."""
    if isinstance(value, dict) and not label.endswith(("parameters", "goals_met")):
        yield label, value
        for key, inner in value.items():
            yield from json_keys(f"{label}.{key}", inner)
    elif isinstance(value, list) and value:
        yield from json_keys(f"{label}[]", value[0])


def answers(run, taper, folder):
    pair = {
        "type": "rlgc",
        "length": 0.01,
        "l": [[3e-7, 0], [0, 3e-7]],
        "c": [[1e-10, 0], [0, 1e-10]],
    }
    done = nutl.export(design(pair, stop=1e9), folder, report=False)
    yield "export", done.summary
    yield "check", nutl.check(done.files["touchstone"])
    yield "verify", nutl.verify(done.files["netlist"], done.files["touchstone"])
    yield "solve", json.loads(run("solve", taper, "-o", "a.s2p", "--json").stdout)
    words = "sweep", taper, "--vary", "far=-5,60", "--no-verify", "-j", 1, "-o", "a.h5", "--json"
    yield "sweep", json.loads(run(*words, status=1).stdout)
    yield "list", nutl.Library(folder / "a.h5").list()[0]
    yield "failed", nutl.Library(folder / "a.h5").failures()[0]
    yield "show", json.loads(run("library", "show", "line.h5", "line", "--json").stdout)
    yield "tdr", json.loads(run("tdr", taper, "-o", "a.csv", "--json").stdout)
    yield "symbol", json.loads(run("symbol", "line.cir", "-o", "a.asy", "--json").stdout)
    (folder / "strip.toml").write_text(STRIP)
    yield "layout", json.loads(run("layout", "strip.toml", "-o", "a.svg", "--json").stdout)
    yield "goals", json.loads(run("solve", "strip.toml", "-o", "b.s2p", "--json").stdout)
    yield "optimise", json.loads(run("optimise", "strip.toml", "-o", "b.toml", "--json").stdout)
    words = "sweep", "strip.toml", "--tolerance", "w=1%", "--monte-carlo", 1, "--no-verify"
    yield "yield", json.loads(run(*words, "-o", "b.h5", "--json").stdout)


def offered(run, taper, folder):
    found = [*python_names(), *flags("nutl", command_line), *design_keys()]
    for label, answer in answers(run, taper, folder):
        found += json_keys(f"JSON of {label}", answer)
    return {label: list(words) for label, words in found}


def test_all_that_was_released_is_still_offered(run, taper, tmp_path):
    now, text = offered(run, taper, tmp_path), Path(__file__).with_name("released.txt").read_text()
    released = re.findall(r"(?m)^([^#\n]+) \|(.*)$", text)
    assert len(released) > 120
    for label, words in released:
        assert set(words.split()) <= set(now[label]), label
