"""Output files, checked before the search and replaced atomically."""

from __future__ import annotations

import contextlib
import errno
import os
import select
import stat

from ..errors import OptionError


def same_file(one: str, other: str) -> bool:
    try:
        return os.path.samestat(os.fstat(0) if one == "-" else os.stat(one), os.stat(other))
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def write_patiently(descriptor: int, content: bytes, patience: float) -> None:
    """Write all, or raise OSError once the reader has taken nothing for `patience` seconds."""
    rest = memoryview(content)
    # A pipe that is ready takes PIPE_BUF bytes without blocking.
    size = len(rest) if stat.S_ISREG(os.fstat(descriptor).st_mode) else select.PIPE_BUF
    while rest:
        if not is_ready(descriptor, patience):
            raise OSError(errno.ETIMEDOUT, "nobody is reading it")
        with contextlib.suppress(BlockingIOError):
            rest = rest[os.write(descriptor, rest[:size]) :]


def is_ready(descriptor: int, patience: float = 0.0) -> bool:
    if descriptor < 1024:  # select's limit; macOS's poll does not work on terminals
        return bool(select.select([], [descriptor], [], patience)[1])
    poller = select.poll()
    poller.register(descriptor, select.POLLOUT)
    return bool(poller.poll(1000 * patience))


class OutputFile:
    """A file that a reader always finds whole. A device or pipe cannot be replaced, so is written to."""

    def __init__(self, path: str) -> None:
        self.name = path
        self.path = os.path.realpath(path)  # keeps a symbolic link
        self.is_stream = path.startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/")) or (
            os.path.exists(path) and not os.path.isfile(path)
        )
        try:
            if os.path.isdir(path) or path.endswith(os.sep):
                raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
            if os.path.exists(path) and not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            if not self.is_stream:
                with contextlib.suppress(FileNotFoundError):
                    os.stat(self.path)  # finds a name that is too long
                os.unlink(self._draft(b""))
        except OSError as error:
            raise OptionError(f"cannot write {path}: {error.strerror}") from None

    def write(self, content: bytes) -> None:
        if self.is_stream:
            # Without O_NONBLOCK, opening a pipe that has no reader would wait for ever.
            descriptor = os.open(self.name, os.O_WRONLY | os.O_APPEND | os.O_NONBLOCK)
            try:
                write_patiently(descriptor, content, 2.0)
            finally:
                os.close(descriptor)
        else:
            os.replace(self._draft(content), self.path)

    def _draft(self, content: bytes) -> str:
        """Write beside the file. Where it can, the draft has no name until whole, so a kill leaves no litter."""
        folder = os.path.dirname(self.path)
        draft = os.path.join(folder, f".proms-{os.urandom(6).hex()}.tmp")
        try:
            nameless = os.path.isdir("/proc/self/fd")
            descriptor = os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666) if nameless else -1
        except (AttributeError, OSError):
            nameless = False
        try:
            with open(descriptor if nameless else draft, "wb") as file:
                with contextlib.suppress(OSError):
                    os.fchmod(file.fileno(), stat.S_IMODE(os.stat(self.path).st_mode))
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
                if nameless:
                    os.link(f"/proc/self/fd/{descriptor}", draft, src_dir_fd=descriptor)
        except BaseException:
            with contextlib.suppress(OSError):
                os.unlink(draft)
            raise
        return draft
