"""What a varflow offers, and how much of it a list of cases uses."""

import ast
import inspect
import re
import shlex

from released.playing import FLOWS, flow

from varflow import api

# Tables whose keys are the user's own names.
NAMED_TABLES = ("series", "futures", "var.variants")


def commands(cli):
    """Each command's flags, from its help. Those of `varflow` itself are under ""."""

    def section(title, *command):
        return cli(*command, "--help").out.partition(f"\n{title}:\n")[2].split("\n\n")[0]

    def flags(*command):
        found = re.findall(r"^  (?:-\w, )?(--[\w-]+)", section("Options", *command), re.MULTILINE)
        return [flag for flag in found if flag != "--help"]

    names = re.findall(r"^  ([a-z][\w-]*)", section("Commands"), re.MULTILINE)
    return {"": flags()} | {name: flags(name) for name in names}


def signatures():
    """Each function's, method's and flow's parameters; None for a name that is not called."""
    named = {f"api.{name}": getattr(api, name) for name in api.__all__}
    named |= {f"Risk.{name}": getattr(api.Risk, name) for name in dir(api.Risk) if name[0] != "_"}
    named |= {name: flow(name).fn for name in FLOWS}
    return {name: _parameters(each) for name, each in named.items()}


def _parameters(function):
    if not inspect.isfunction(function):
        return None
    return {
        name: {
            "positional": each.kind == each.POSITIONAL_OR_KEYWORD,
            "default": "required" if each.default is each.empty else repr(each.default),
        }
        for name, each in inspect.signature(function).parameters.items()
        if name != "self"
    }


def settings_in(values, known, name="", place=()):
    """Yield each ``known`` setting that ``values`` give, with the keys that lead to it."""
    if name in known:
        yield name, place
    elif isinstance(values, list):
        for number, each in enumerate(values):
            yield from settings_in(each, known, name, (*place, number))
    elif isinstance(values, dict):
        for key, each in values.items():
            part = "*" if name in NAMED_TABLES else key
            yield from settings_in(each, known, f"{name}.{part}".lstrip("."), (*place, key))


def offered(surface):
    names = {f"setting {name}" for name in surface["settings"]}
    for command, flags in surface["commands"].items():
        names |= {" ".join(f"varflow {command} {flag}".split()) for flag in ["", *flags]}
    for name, parameters in surface["signatures"].items():
        names |= {name, *(f"{name}({each})" for each in parameters or ())}
    return names


def used_by(step, surface):
    """The commands, flags, functions and arguments in a step, spelt as in ``offered``."""
    if step.startswith("varflow "):
        command, *words = shlex.split(step)[1:]
        flags = [f"varflow {command} {word}" for word in words if word.startswith("--")]
        return {"varflow", f"varflow {command}", *flags}
    names = set()
    for node in ast.walk(ast.parse(step)):
        if isinstance(node, ast.Attribute):
            names.add(_name(node))
        elif isinstance(node, ast.Call):
            name = _name(node.func)
            given = list(surface["signatures"].get(name) or ())[: len(node.args)]
            given += [keyword.arg for keyword in node.keywords]
            names |= {name, *(f"{name}({each})" for each in given)}
    return names


def _name(node):
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Call):
        is_risk = ast.unparse(node.value.func) == "api.load"
        return f"Risk.{node.attr}" if is_risk else node.attr
    return ast.unparse(node)
