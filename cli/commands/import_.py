"""`retakt import` shows how an export is read, asks about what is unclear, and saves the answers."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from retakt.shop.errors import InputError

from ..flags.options import add_sheet_arguments

if TYPE_CHECKING:
    from retakt.shop.formats.sheets.preview import Preview
    from retakt.shop.formats.sheets.tables.findings import Question
    from retakt.shop.formats.sheets.tables.mapping import Mapping


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="workbooks, CSV files or a folder of them")
    add("--shop", type=Path, metavar="SHOP", help="a shop that is described elsewhere: the files hold orders for it")
    add_sheet_arguments(parser)
    add("--output", type=Path, metavar="FILE", help="where to keep the mapping (default: FILE.mapping.toml)")
    add("--all-rows", action="store_true", help="name every row that is merged or left out, and every machine")
    add("--dry-run", action="store_true", help="keep nothing")
    parser.epilog = "Example: retakt import orders.xlsx routings.csv --answer timezone=Europe/Berlin"


def run(arguments: argparse.Namespace) -> None:
    """Read the export and print the preview. The exit status is 2 while a question is open or a fault is left."""
    from retakt.shop.formats.load import is_sheet, load_shop
    from retakt.shop.formats.sheets.opening import Guidance
    from retakt.shop.formats.sheets.preview import preview_import
    from retakt.shop.formats.sheets.tables.mapping import SUFFIX, mapping_path_for
    from retakt.shop.formats.syntax.problems import report

    from ..views.import_preview import print_preview

    files, stated = arguments.files, arguments.mapping
    target = arguments.output or stated or mapping_path_for(files[0])
    if not target.name.endswith(".toml"):
        raise InputError(f"{target}: a mapping is a TOML file; name it like {files[0].stem}{SUFFIX}")
    guidance = Guidance(stated if stated and os.path.exists(stated) else None, dict(arguments.answer))  # noqa: PTH110
    shop = load_shop(arguments.shop) if arguments.shop else None
    preview = preview_import(files, guidance, shop, target.parent)
    while preview.questions and sys.stdin.isatty() and sys.stdout.isatty():
        question = preview.questions[0]
        answers = guidance.answers | {question.id: _ask(question)}
        answered = preview_import(files, Guidance(guidance.mapping, answers), shop, target.parent)
        if new := [fault for fault in answered.faults if fault.startswith("the answer")]:
            print(new[0])
        else:
            preview, guidance.answers = answered, answers
    print_preview(preview, whole=arguments.all_rows)
    if preview.shop is None:
        raise InputError(report([*map(str, preview.questions), *preview.faults]))
    if arguments.shop and not is_sheet(arguments.shop):
        preview.mapping.shop = Path(os.path.relpath(arguments.shop, target.parent)).as_posix()
    if not arguments.dry_run:
        _save_mapping(preview.mapping, target)
        print(f"\nThe mapping is in {target}. Next: {_next_command(arguments, preview, target)}")


def _ask(question: "Question") -> str:
    from ..views.terminal import printable

    print(f"\n{printable(question.place)}:\n{printable(question.text[:1].upper() + question.text[1:])}")
    choices = list(question.choices)
    for number, (answer, meaning) in enumerate(question.choices.items(), 1):
        print(printable(f"  {number}  {answer}: {meaning}"))
    while True:
        try:
            typed = input("A number, or an answer of your own: ").strip()
        except EOFError:
            raise InputError(f"no answer was given\n{question}") from None
        if typed and not typed.isdecimal():
            return typed
        if typed and len(typed) < 6 and 1 <= int(typed) <= len(choices):
            return choices[int(typed) - 1]


def _save_mapping(mapping: "Mapping", target: Path) -> None:
    """Save the mapping. The file is replaced in one step, since a daemon may read it at any time."""
    from retakt.shop.formats.sheets.tables.mapping import read_mapping

    try:
        if target.exists():
            read_mapping(target)  # nothing else is overwritten
        partial = target.with_name(f".{target.name}.partial")
        partial.write_text(mapping.text(), encoding="utf-8", errors="replace")
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None


def _next_command(arguments: argparse.Namespace, preview: "Preview", target: Path) -> str:
    import shlex

    from retakt.shop.formats.sheets.tables.mapping import mapping_path_for

    first = arguments.files[0]
    words = [arguments.shop, "--orders", first] if arguments.shop else [first]
    words += ["--mapping", target] if target != mapping_path_for(first) else []
    command = "solve" if preview.shop and preview.shop.orders else "check"
    return shlex.join(["retakt", command, *map(str, words)])
