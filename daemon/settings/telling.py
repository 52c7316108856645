"""The settings for telling others: notices, their receivers, and the file of dates for the ERP."""

from pathlib import PurePath
from typing import Annotated, Literal

from msgspec import Meta, Struct

from retakt.shop.errors import InputError

from .secrets import read_secret

NoticeKind = Literal["late", "unscheduled", "short", "limit", "down", "recovered"]
MetaValue = str | int | float | bool

EXPORT_ENDINGS = (".csv", ".xlsx", ".json")


class NoticeSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The table `[notices]`."""

    after: Annotated[float, Meta(ge=0, le=1e9)] = 300
    """Seconds on the shop's clock that a trouble must last before it is
    [told](../guides/telling-others.md#notices)."""


class Receiver(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One table `[[notify]]`."""

    url: str | None = None  # in Apprise's notation
    url_file: str | None = None
    kinds: Annotated[tuple[NoticeKind, ...], Meta(min_length=1)] | None = None  # None: all
    meta: dict[str, MetaValue | tuple[MetaValue, ...]] = {}  # what the order's or the machine's must hold

    def __post_init__(self) -> None:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("give either `url` or `url_file`")

    def __repr__(self) -> str:
        return f"Receiver(kinds={self.kinds}, meta={self.meta})"  # the URL may hold a password

    def address(self) -> str:
        """Return the URL. Raises InputError if its file cannot be read."""
        return (
            str(read_secret("", self.url_file, credential="receiver's-URL")) if self.url is None else self.url
        ).strip()


class ExportSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The table `[export]`."""

    file: str | None = None
    """A `.csv`, `.xlsx` or `.json` file that is kept
    [filled with the dates](../guides/telling-others.md#dates-for-the-erp). Default: none."""
    interval: Annotated[float, Meta(ge=0, le=86400)] = 2
    """The least seconds between two writes."""

    def __post_init__(self) -> None:
        if self.file is not None and PurePath(self.file).suffix.lower() not in EXPORT_ENDINGS:
            raise InputError(f"{self.file}: the name of the export's `file` must end in {', '.join(EXPORT_ENDINGS)}")
