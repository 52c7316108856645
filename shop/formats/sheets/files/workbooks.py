"""Tells xlsx, xls and ods workbooks apart by their content, and reads them."""

import io
import zipfile

from ....errors import InputError
from ....model.limits import MAX_FILE_BYTES
from .grids import Grid


def read_workbook(data: bytes, file: str) -> list[Grid]:
    """Return the worksheets of a workbook, or raise `InputError`."""
    try:
        return _read_archive(data, file) if data.startswith(b"PK") else _read_binary(data, file)
    except InputError:
        raise
    except Exception:  # the libraries raise all kinds of errors on a damaged file
        cause = "is not an xlsx workbook, nor xls or ods, or is damaged or locked"
        raise InputError(f"{file}: {cause}; save it again as xlsx") from None


def _read_binary(data: bytes, file: str) -> list[Grid]:
    from .xls import read_xls

    return read_xls(data, file)


def _read_archive(data: bytes, file: str) -> list[Grid]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{file}: unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
        if "content.xml" in archive.namelist():
            from .ods import read_ods

            return read_ods(archive, file)
        from .xlsx import read_xlsx

        return read_xlsx(data, archive, file)
