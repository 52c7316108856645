"""Lists every name that users may rely on, one a line. Run under a release, it prints what later ones must keep."""

import contextlib
import importlib
import importlib.metadata
import inspect
import io
import json

import msgspec

import retakt
from retakt.main import COMMANDS, _parser, main
from retakt.solvers.registry import find_solver, solver_names


def surface():
    parts = (_api(), _commands(), _settings(), _solvers(), _documents(), _metrics(), _extras())
    return sorted({line for part in parts for line in part})


def _api():
    for name in retakt.__all__:
        thing = getattr(retakt, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield from (f"error {name} is {base.__name__}" for base in thing.__mro__[:-3])
            continue
        yield from _signature(name, thing)
        for method, function in vars(thing).items():
            if inspect.isfunction(function) and not method.startswith("_"):
                yield from _signature(f"{name}.{method}", function)


def _signature(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    yield f"call {name}"
    for place, each in enumerate(parameters):
        if each.default is each.empty and each.kind != each.VAR_KEYWORD:
            yield f"call {name} needs {each.name}"
        yield f"call {name} takes {each.name}" + ("" if each.default is each.empty else f"={each.default!r}")
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"call {name} takes {each.name} in place {place}"


def _commands():
    for name in COMMANDS:
        actions = _parser(name)._actions[-1].choices[name]._actions
        yield f"command {name}"
        yield from (f"command {name} needs {each.dest}" for each in actions if each.required and each.nargs != "*")
        positionals = [each for each in actions if not each.option_strings]
        for action in actions:
            for flag in action.option_strings or [f"argument {positionals.index(action)}"]:
                yield f"command {name} {flag}" + " VALUE" * (action.nargs != 0)
                yield from (f"command {name} {flag} {choice}" for choice in action.choices or ())


def _settings():
    home = importlib.import_module("retakt.daemon.settings")
    if not hasattr(home, "Settings"):
        home = importlib.import_module("retakt.daemon.settings.values")
    for field in msgspec.structs.fields(home.Settings):
        inner = getattr(field.default, "__struct_fields__", None)
        yield from (f"setting {field.name}.{key}" for key in inner) if inner else [f"setting {field.name}"]


def _solvers():
    for name in solver_names():
        yield f"solver {name}"
        yield from (f"solver {name} --set {key}" for key in find_solver(name).parameters.__struct_encode_fields__)


def _documents():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["schema"])
    for name, schema in json.loads(printed.getvalue()).items():
        yield from (f"{name} {path}" for path in _keys(schema, schema, ""))


def _keys(part, schema, path):
    if not isinstance(part, dict):
        return
    if "$ref" in part:
        part = schema["$defs"][part["$ref"].rpartition("/")[2]]
    properties = part.get("properties", {})
    path += properties.get("type", {}).get("const", "")
    for key, inner in properties.items():
        yield f"{path}/{key}"
        yield from _keys(inner, schema, f"{path}/{key}")
    for inner in (part.get("items"), part.get("additionalProperties"), *part.get("anyOf", ()), *part.get("oneOf", ())):
        yield from _keys(inner, schema, path)


def _metrics():
    try:
        from retakt.daemon.monitoring.metrics import Metrics
    except ModuleNotFoundError:
        from retakt.daemon.metrics import Metrics

    return (f"metric {each.name} {each.type}" for each in Metrics().registry.collect() if "retakt_" in each.name)


def _extras():
    return (f"extra {name}" for name in importlib.metadata.metadata("retakt").get_all("Provides-Extra"))


if __name__ == "__main__":
    print("\n".join(surface()))
