"""Detects when another program has finished writing a new version of an export file."""

import contextlib
import os
import signal
import sys
from pathlib import Path

Stamp = tuple[tuple[str, int, int, int], ...]

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


class ExportFiles:
    """Watches the files, or folders of CSV files, that together make up one export."""

    def __init__(self, paths: list[Path], settle: float) -> None:
        self.paths, self._settle = paths, settle
        self._seen: Stamp | None = None
        self._since = 0.0
        self._taken: Stamp | None = None
        self._ended_lines: set[Path] = set()  # those that ended in a line break when they were last taken

    def files(self) -> list[Path]:
        """List the files of the export that exist now."""
        found = (
            file for path in self.paths for file in (sorted(path.glob("*.[cCtT][sS][vV]")) if path.is_dir() else [path])
        )
        return [file for file in found if file.is_file()]

    def stamp(self) -> Stamp:
        """Return each file's name, inode, size and modification time. The result changes whenever a file does."""
        try:
            stats = [(file, file.stat()) for file in self.files()]
        except OSError:
            return ()
        return tuple((str(file), stat.st_ino, stat.st_size, stat.st_mtime_ns) for file, stat in stats)

    def settled(self, now: float) -> Stamp | None:
        """Return the stamp of a new export once it has been unchanged for long enough and is not being written, else
        None.
        """
        stamp = self.stamp()
        if stamp != self._seen:
            self._seen, self._since = stamp, now
            return None
        is_whole = stamp and all(path.exists() for path in self.paths)
        if not is_whole or stamp == self._taken or now - self._since < self._settle:
            return None
        return None if any(map(_is_being_written, self.files())) else stamp

    def cut_short(self) -> Path | None:
        """Return a file that ends in the middle of a line although earlier exports ended with a line break, or None."""
        return next((file for file in self.files() if file in self._ended_lines and not _ends_line(file)), None)

    def take(self, stamp: Stamp) -> None:
        """Mark this export as read, so that `settled` does not return it again."""
        self._taken = stamp
        self._ended_lines |= {file for file in self.files() if _ends_line(file)}


def _ends_line(file: Path) -> bool:
    if file.suffix.lower() not in _TEXT_SUFFIXES:
        return False
    with contextlib.suppress(OSError), file.open("rb") as content:
        content.seek(max(0, content.seek(0, os.SEEK_END) - 8))
        return content.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    return False


def _is_being_written(file: Path) -> bool:
    """Return whether another process has the file open for writing.

    Linux then refuses a read lease. Only the file's owner may ask for one; otherwise the answer is False.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with file.open("rb") as content:
            # A writer that comes while the lease is held sends a signal, and the usual one would end the process.
            fcntl.fcntl(content, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(content, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return not _is_remote(file)
    except OSError:
        pass
    return False


def _is_remote(file: Path) -> bool:
    """Return whether the file is on NFS or SMB, which refuse a lease even when nobody is writing."""
    if sys.platform != "linux":
        return False
    with contextlib.suppress(OSError):
        device = file.stat().st_dev
        for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            if line.split()[2] == f"{os.major(device)}:{os.minor(device)}":
                return line.partition(" - ")[2].startswith(("nfs", "cifs", "smb"))
    return False
