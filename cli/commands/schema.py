"""`retakt schema` prints the JSON Schema of a document."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "document", nargs="?", choices=("shop", "event", "schedule"), help="without one: all three, by name"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the chosen schema, or all schemas in one object."""
    import json

    from retakt.shop.formats.documents.schemas import json_schemas

    schemas = json_schemas()
    print(json.dumps(schemas[arguments.document] if arguments.document else schemas, indent=2))
    return 0
