"""Writes the reference pages that come from the code: `./run python -m docs.tools.reference`."""

import argparse
import ast
import inspect
import itertools
import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import msgspec
import msgspec.inspect as kinds

import retakt
from retakt.daemon.settings.values import Settings
from retakt.main import COMMANDS, command_parser

FOLDER = Path(__file__).parent.parent / "reference"
NOTICE = "<!-- Written by `./run python -m docs.tools.reference`: edit the code, not this page. -->"

COMMANDS_OPENING = """\
`retakt COMMAND --help` prints the same. The exit status is 0 when done, 1 when failed, and 2 for bad input or usage."""

SETTINGS_OPENING = """\
The settings of [the daemon](daemon.md). [Flags](commands.md#run) overrule the environment, which overrules the
file given by `--config` or `RETAKT_CONFIG`; [config/retakt.toml](../../config/retakt.toml) is one to start from.
A key's variable is its name in capitals, as in `RETAKT_BUDGET` and `RETAKT_BROKER_URL` (or `RETAKT_BROKER`).
Paths in the file count from its folder, and may use variables. No password or token reaches a log or a metric.

Other pages explain [`stability`](../guides/rescheduling.md), [`order_book`](../guides/order-book.md),
[`broker`](brokers.md), [`console`](../guides/console.md) and [`signals`](machine-signals.md)."""

API_OPENING = """\
These names, imported from `retakt`, are the whole API and keep working in later releases. Its sub-packages are
internal. [The guide](../guides/python.md) shows them at work.

Of a schedule, `version`, `phase`, `bound` and `objective` (with `total` and the six terms) are public; read the rest
through `schedule_document`. Shops and states are only for passing on."""


def pages() -> dict[Path, str]:
    """The text that each generated page should have."""
    parts = {"commands": _commands(), "settings": _settings(), "api": _api()}
    return {FOLDER / f"{name}.md": "\n\n".join([*blocks, NOTICE]) + "\n" for name, blocks in parts.items()}


def _commands() -> Iterator[str]:
    yield from ("# Commands", COMMANDS_OPENING)
    yield _table(("command", "to"), ((f"[`{name}`](#{name})", summary) for name, summary in COMMANDS.items()))
    for name in COMMANDS:
        parser = command_parser(name)
        actions = [action for action in parser._actions if action.dest != "help" and action.help != argparse.SUPPRESS]
        positional = [_spelling(action) for action in actions if not action.option_strings]
        usage = " ".join(["retakt", name, *positional, *["[flags]"] * (len(actions) > len(positional))])
        yield from (f"## {name}", f"`{usage}`", str(parser.description))
        rows = ((f"`{_spelling(action)}`", (action.help or "") % vars(action)) for action in actions)
        yield _table(("argument", "meaning"), rows)
        if parser.epilog:
            yield f"```text\n{parser.epilog.strip()}\n```" if "\n" in parser.epilog else parser.epilog


def _spelling(action: argparse.Action) -> str:
    value = str(action.metavar or ("{" + ",".join(action.choices) + "}" if action.choices else action.dest.upper()))
    forms: dict[Any, str] = {0: "", "?": f"[{value}]", "*": f"[{value} ...]", "+": f"{value} ..."}
    return f"{', '.join(action.option_strings)} {forms.get(action.nargs, value)}".strip()


def _settings() -> Iterator[str]:
    yield from ("# Settings", SETTINGS_OPENING)
    tables = {field.name: field.type for field in msgspec.structs.fields(Settings) if _is_table(field.default)}
    yield _keys(Settings, "")
    for name, table in tables.items():
        yield from (f"## {name}", _keys(table, f"{name}."))


def _is_table(default: Any) -> bool:
    return isinstance(default, msgspec.Struct)


def _keys(table: type, prefix: str) -> str:
    """A key's meaning is the string that follows it in the class."""
    body = ast.parse(inspect.getsource(table)).body[0].body
    meanings = {
        key.target.id: " ".join(text.value.value.split())
        for key, text in itertools.pairwise(body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }
    rows = (
        (f"`{prefix}{field.name}`", _values(field.type), _default(field.default), meanings[field.name])
        for field in kinds.type_info(table).fields
        if not _is_table(field.default)
    )
    return _table(("key", "values", "default", "meaning"), rows)


def _default(value: Any) -> str:
    return "" if value in (None, (), msgspec.NODEFAULT) else f"`{json.dumps(value)}`"


def _values(kind: kinds.Type) -> str:
    match kind:
        case kinds.UnionType(types=types):
            return " or ".join(_values(each) for each in types if not isinstance(each, kinds.NoneType))
        case kinds.LiteralType(values=values):
            return ", ".join(f'`"{value}"`' for value in values)
        case kinds.VarTupleType(item_type=kinds.StrType()):
            return "a list of texts"
        case kinds.IntType() | kinds.FloatType():
            least = f"{kind.ge:g}" if kind.gt is None else f"over {kind.gt:g}"
            return f"{least} to {kind.le:g}" if kind.le < 1e9 else f"{least} or more"
    words = {kinds.StrType: "text", kinds.BoolType: "`true`, `false`", kinds.DictType: "a table"}
    return (words | {kinds.VarTupleType: "tables"})[type(kind)]


def _api() -> Iterator[str]:
    yield from ("# The Python API", API_OPENING)
    things = {name: getattr(retakt, name) for name in sorted(retakt.__all__)}
    functions = {name: thing for name, thing in things.items() if inspect.isfunction(thing)}
    errors = {name: thing for name, thing in things.items() if name not in functions and issubclass(thing, Exception)}
    for name, thing in (functions | things).items():
        if name not in errors:
            yield from _entry("##", name, thing)
            for method, function in vars(thing).items():
                if inspect.isfunction(function) and not method.startswith("_"):
                    yield from _entry("###", f"{name}.{method}", function)
    yield "## Errors"
    rows = (
        (f"`{name}`", ", ".join(f"`{base.__name__}`" for base in error.__bases__), str(inspect.getdoc(error)))
        for name, error in errors.items()
    )
    yield _table(("name", "is a", "meaning"), rows)


def _entry(level: str, name: str, thing: Any) -> tuple[str, ...]:
    """The types are as the source spells them, which unlike their `repr` is the same in every Python."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    types = {each.arg: ast.unparse(each.annotation) for each in ast.walk(node.args) if getattr(each, "annotation", 0)}
    listed = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and "*" not in listed:
            listed.append("*")
        if each.name != "self":
            default = "" if each.default is each.empty else f" = {each.default!r}"
            listed.append(f"{'**' * (each.kind == each.VAR_KEYWORD)}{each.name}: {types[each.name]}{default}")
    arguments, result = ", ".join(listed), "" if inspect.isclass(thing) else f" -> {ast.unparse(node.returns)}"
    if len(name + arguments + result) > 90:
        arguments = "\n" + "".join(f"    {each},\n" for each in listed)
    return f"{level} {name}", f"```python\n{name}({arguments}){result}\n```", str(inspect.getdoc(thing))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in (header, ["---"] * len(header), *rows))
    return "\n".join(f"| {line} |" for line in lines)


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
