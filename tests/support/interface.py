"""Describes what users' programs rely on, as a set of facts for each subject.

It runs on any release. To add a release's interface to the record, run it with that release's Python:

    PYTHONPATH=tests python -m support.interface tests/compatibility/released.txt
"""

import ast
import contextlib
import functools
import importlib
import inspect
import json
import pkgutil
import re
import sys
import tempfile
import types
import typing
from pathlib import Path

import click
from click.testing import CliRunner
from support.labelled import write_database

import isoline
from isoline.cli.main import main

# Each runs in a folder that `support.labelled.write_database` filled.
JSON_RUNS = {
    "analyze": "analyze db/a --bradycardia 80",
    "build": "build --out image --toolchain clang",
    "clean": "clean db/a -o cleaned.npy",
    "compress": "compress db/a -o a.ecgz",
    "demo": "demo --design butterworth --fs 100 --toolchain clang",
    "doctor": "doctor",
    "evaluate": "evaluate db/a --design adaptive",
    "evaluate-benchmark": "evaluate --benchmark --method butterworth",
    "evaluate-impulse": "evaluate --impulse --method median",
    "explore": "explore db/a --design butterworth --sweep arithmetic=fixed --duration 45 --jobs 1",
    "generate": "generate --out library --layout plain",
    "measure": "measure --design classic --toolchain clang",
    "record": "record -o recorded.npy --seconds 3 --toolchain clang",
    "stream": "stream --seconds 3 --toolchain clang",
    "verify": "verify db/a --design butterworth --host-only",
    "wavelets": "wavelets db/a --fs 100",
}
C_BUILDS = ["launchpad-fixed", "plain-float32", "cmake-fixed", "arduino-fixed"]

# A fact that starts with this is a demand on the user, so it may go but not come.
REQUIRED = "!"
_BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def module_facts(name):
    return set(dir(importlib.import_module(name)))


def python_facts(name):
    """A function's arguments and kind of result; or a class's arguments, members and built-in bases."""
    thing = pkgutil.resolve_name(name)
    facts = set(_arguments(thing))
    if inspect.isroutine(thing):
        facts |= _result_kinds(inspect.signature(thing).return_annotation)
    if inspect.isclass(thing):
        facts |= {f".{member}" for member in _members(thing)}
        facts |= {f".{one}=" for one in _members(thing) if not _is_method(thing, one)}  # read without a call
        facts |= {f"is:{base.__name__}" for base in thing.__mro__[1:-1] if base.__module__ == "builtins"}
    return facts


def command_facts(name):
    facts = set()
    parameters = main.get_command(None, name).params
    for place, argument in enumerate(one for one in parameters if isinstance(one, click.Argument)):
        facts |= {
            f"#{place}",
            *[f"#{place}..."] * (argument.nargs < 0),
            *[f"{REQUIRED}#{place}"] * argument.required,
        }
    for option in (one for one in parameters if isinstance(one, click.Option)):
        for flag in (*option.opts, *option.secondary_opts):
            facts.add(flag if option.is_flag else f"{flag}=")
            facts |= {f"{flag}={choice}" for choice in getattr(option.type, "choices", ())}
            facts |= {*[f"{flag}..."] * option.multiple, *[REQUIRED + flag] * option.required}
    return facts


def json_facts(name):
    result = CliRunner().invoke(main, [*JSON_RUNS[name].split(), "--json"])
    assert result.exit_code in (0, 1) and result.stdout, result.output
    return set(_key_paths(json.loads(result.stdout)))


def c_facts(name):
    """The library's files, and all that their headers declare but the members of private state."""
    layout, arithmetic = name.split("-")
    design = isoline.load_design(arithmetic=arithmetic).replace({"multi_lead": True})
    paths = [path.relative_to(name) for path in isoline.generate(name, design, layout=layout, coders=True)]
    paths = [path for path in paths if path.parts[0] not in ("firmware", "runtime")]
    facts = {path.as_posix() for path in paths}
    if layout in ("cmake", "arduino"):
        return facts  # their headers are the same
    text = "".join((name / path).read_text("utf-8") for path in paths if path.suffix == ".h")
    text = re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", text)
    facts |= set(re.findall(r"\b(?:isoline_\w+_t|isoline_t|ISOLINE_\w+)\b", text))
    for head, parameters in re.findall(r"(?m)^(\w[\w *]*\bisoline_\w+)\(([^)]*)\);", text):
        types = [
            re.sub(r"\w+(\[\w*\])?\s*$", lambda m: "*" * bool(m[1]), one) for one in parameters.split(",")
        ]
        facts.add(re.sub(r"\s+", "~", f"{head}({','.join(one.strip() for one in types)})"))
    members = re.search(r"\{([^{}]*)\} isoline_output_t;", text)[1]
    return facts | {f"out.{member}:{kind}" for kind, member in re.findall(r"(\w+)\s+(\w+);", members)}


FACTS = {
    "module": module_facts,
    "python": python_facts,
    "command": command_facts,
    "json": json_facts,
    "c": c_facts,
}


def breaches(released, current):
    """What was taken away, and what is newly required."""
    gone = [f"{fact} is gone" for fact in released - current if not fact.startswith(REQUIRED)]
    new = [f"{fact[1:]} is now required" for fact in current - released if fact.startswith(REQUIRED)]
    return sorted(gone + new)


def read(path):
    """The file has a line for each subject: its kind, its name and its facts."""
    lines = [line.split() for line in path.read_text("utf-8").splitlines() if not line.startswith("#")]
    return {(kind, name): set(facts) for kind, name, *facts in lines}


def _arguments(function):
    if inspect.isclass(function) and not inspect.isfunction(function.__init__):
        return
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for place, one in enumerate(parameters):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD) or one.name.startswith("_"):
            continue
        yield f"{place}:{one.name}" if one.kind in _BY_POSITION else one.name
        if one.kind is one.POSITIONAL_OR_KEYWORD:
            yield one.name
        if one.default is one.empty:
            yield REQUIRED + one.name


def _is_method(cls, name):
    return isinstance(
        inspect.getattr_static(cls, name, None), types.FunctionType | classmethod | staticmethod
    )


def _result_kinds(hint):
    """Such as a list, or a tuple of three. What classes they hold is left to the facts of those."""
    kind = typing.get_origin(hint) or hint
    if kind is tuple and ... not in typing.get_args(hint):
        return {f"->tuple{len(typing.get_args(hint))}"}
    return {f"->{kind.__name__}"} if kind in (list, dict, set, tuple, str, bytes, int, float, bool) else set()


@functools.cache
def _tree(module):
    return ast.parse(Path(sys.modules[module].__file__).read_text("utf-8"))


@functools.cache
def _set_on_self(cls):
    node = _tree(cls.__module__)
    for name in cls.__qualname__.split("."):
        node = next((one for one in node.body if isinstance(one, ast.ClassDef) and one.name == name), node)
    stores = (
        one for one in ast.walk(node) if isinstance(one, ast.Attribute) and isinstance(one.ctx, ast.Store)
    )
    return {
        one.attr
        for one in stores
        if isinstance(node, ast.ClassDef) and getattr(one.value, "id", "") == "self"
    }


def _members(cls):
    """Those that Isoline gives it: fields, methods, properties, and what its methods set."""
    names = set()
    for own in (base for base in cls.__mro__ if base.__module__.startswith("isoline")):
        names |= {*vars(own), *inspect.get_annotations(own), *_set_on_self(own)}
    kept = {"__bool__", "__len__", "__iter__", "__array__"}
    return {name for name in names if name in kept or not name.startswith(("_", "model_"))}


def _key_paths(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _key_paths(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield path + key.replace(" ", "~")
            yield from _key_paths(item, f"{path}{key.replace(' ', '~')}.")


def _defined_names(module):
    """Not those that it only imports."""
    names = set(getattr(module, "__all__", ()))
    for node in _tree(module.__name__).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = (one for one in ast.walk(node) if isinstance(one, ast.Name))
            names |= {one.id for one in targets if isinstance(one.ctx, ast.Store) and hasattr(module, one.id)}
    return {name for name in names if not name.startswith("_")}


def _public_modules():
    root, names = Path(isoline.__file__).parents[1], set()
    # An editable install does not list the folders under the package.
    for top in ["isoline", *(f"isoline.{folder.name}" for folder in root.iterdir() if folder.name.isalpha())]:
        with contextlib.suppress(ModuleNotFoundError):
            found = pkgutil.walk_packages(importlib.import_module(top).__path__, f"{top}.")
            names |= {top, *(one.name for one in found)}
    return sorted(name for name in names if "._" not in name)


def _public_objects():
    """The functions and classes in `isoline` and in each module, once each, and their own methods."""
    found = {getattr(isoline, name): f"isoline:{name}" for name in isoline.__all__}
    for module in map(importlib.import_module, _public_modules()):
        for name in sorted(_defined_names(module)):
            thing = getattr(module, name)
            if (inspect.isclass(thing) or inspect.isroutine(thing)) and thing.__module__ == module.__name__:
                found.setdefault(thing, f"{module.__name__}:{name}")
    for thing, name in found.items():
        yield name
        for member in (one for one in _members(thing) if one[0] != "_") if inspect.isclass(thing) else ():
            is_own = member in vars(thing) or name.startswith("isoline:")
            if is_own and (_is_method(thing, member) or inspect.isclass(vars(thing).get(member))):
                yield f"{name}.{member}"


def record(path):
    facts = {("module", name): _defined_names(importlib.import_module(name)) for name in _public_modules()}
    subjects = {
        "python": _public_objects(),
        "command": main.list_commands(None),
        "json": JSON_RUNS,
        "c": C_BUILDS,
    }
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_database(Path(folder))
        facts |= {(kind, name): FACTS[kind](name) for kind, names in subjects.items() for name in names}
    for subject, earlier in (read(path) if path.exists() else {}).items():
        facts[subject] = facts.get(subject, earlier) | {fact for fact in earlier if fact[0] != REQUIRED}
    lines = [" ".join([*subject, *sorted(facts[subject])]) for subject in sorted(facts)]
    heading = (
        "# The interface of every release since commit 8133d9b, from tests/support/interface.py. Do not edit."
    )
    path.write_text("\n".join([heading, *lines, ""]), "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
