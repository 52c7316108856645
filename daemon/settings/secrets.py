"""Passwords and tokens, which are kept out of the settings file."""

import os
from pathlib import Path

from retakt.shop.errors import InputError


def read_secret(variable: str, file: str | None, credential: str) -> str | None:
    """Read a secret from the environment, else the file that the settings name, else a systemd credential."""
    if value := os.environ.get(variable):
        return value
    if file is None:
        credentials = os.environ.get("CREDENTIALS_DIRECTORY")
        if not credentials or not Path(credentials, credential).exists():
            return None
        file = f"{credentials}/{credential}"
    what = credential.replace("-", " ")
    try:
        secret = Path(file).read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"{file}: cannot read the {what}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{file}: the {what} is not UTF-8 text") from None
    if not secret:
        raise InputError(f"{file}: the {what} is empty")
    return secret
