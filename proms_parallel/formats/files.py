"""Output files, checked before the search and replaced atomically."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import itertools
import os
import re
import select
import stat
import sys
import termios

from ..errors import OptionError

STANDARD_NAMES = {"/dev/stdin": 0, "-": 1, "/dev/stdout": 1, "/dev/stderr": 2}
STREAM_PATIENCE = 2.0


def same_file(one: str, other: str) -> bool:
    try:
        return os.path.samestat(os.fstat(0) if one == "-" else os.stat(one), os.stat(other))
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def free_backup_name(path: str) -> str:
    return next(name for number in itertools.count() if not os.path.lexists(name := f"{path}.bak{number or ''}"))


def write_patiently(descriptor: int, content: bytes, patience: float) -> None:
    """Write all, or raise OSError once the reader has taken nothing for `patience` seconds."""
    rest = memoryview(content)
    size = _safe_size(descriptor, len(rest))
    while rest:
        if not is_ready(descriptor, patience):
            raise OSError(errno.ETIMEDOUT, "nobody is reading it")
        with contextlib.suppress(BlockingIOError):
            rest = rest[os.write(descriptor, rest[: size or _pipe_room(descriptor)]) :]


def _safe_size(descriptor: int, length: int) -> int | None:
    """What a ready descriptor takes without blocking; None for a pipe that is worth asking each time."""
    mode = os.fstat(descriptor).st_mode
    if stat.S_ISREG(mode) or (stat.S_ISCHR(mode) and not os.isatty(descriptor)):
        return length
    return None if stat.S_ISFIFO(mode) and length > 1 << 16 and sys.platform == "linux" else select.PIPE_BUF


def _pipe_room(descriptor: int) -> int:
    is_empty = not any(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)))
    return fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ) if is_empty else select.PIPE_BUF


def is_ready(descriptor: int, patience: float = 0.0) -> bool:
    if descriptor < 1024:  # select's limit; macOS's poll does not work on terminals
        return bool(select.select([], [descriptor], [], patience)[1])
    poller = select.poll()
    poller.register(descriptor, select.POLLOUT)
    return bool(poller.poll(1000 * patience))


def _own_descriptor(path: str) -> int | None:
    """The open descriptor that a path means. Opened anew it would have a position of its own, and garble lines."""
    if named := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path):
        return int(named[1])
    if path in STANDARD_NAMES:
        return STANDARD_NAMES[path]
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return descriptor
    return None


class OutputFile:
    """A file that a reader always finds whole. A device or pipe cannot be replaced, so is written to."""

    def __init__(self, path: str) -> None:
        self.name = path
        self.path = os.path.realpath(path)  # keeps a symbolic link
        self.descriptor = _own_descriptor(path)
        self.is_stream = self.descriptor is not None or (os.path.exists(path) and not os.path.isfile(path))
        try:
            self._try_out()
        except OSError as error:
            raise OptionError(f"cannot write {path}: {error.strerror}") from None

    def _try_out(self) -> None:
        if self.descriptor is not None:
            if fcntl.fcntl(self.descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                raise OSError(errno.EBADF, "it is open only for reading")
        elif os.path.isdir(self.name) or self.name.endswith(os.sep):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        elif os.path.exists(self.name) and stat.S_ISFIFO(os.stat(self.name).st_mode):
            if not os.access(self.name, os.W_OK):  # opening it would end its reader
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        else:
            with contextlib.suppress(FileNotFoundError):
                os.close(os.open(self.name, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY))
            if not self.is_stream:
                self._draft(b"").discard()

    def has_content(self) -> bool:
        return not self.is_stream and os.path.isfile(self.path) and os.path.getsize(self.path) > 0

    def keep_copy(self) -> str:
        """Copy it to a free name beside it, and give that name."""
        name = free_backup_name(self.path)
        with open(self.path, "rb") as file, self._draft(file.read()) as draft:
            draft.put_in_place(name)
        return name

    def write(self, content: bytes) -> None:
        if self.descriptor is not None:
            write_patiently(self.descriptor, content, STREAM_PATIENCE)
        elif self.is_stream:
            # Without O_NONBLOCK, opening a pipe that has no reader would wait for ever.
            descriptor = os.open(self.name, os.O_WRONLY | os.O_APPEND | os.O_NONBLOCK)
            try:
                write_patiently(descriptor, content, STREAM_PATIENCE)
            finally:
                os.close(descriptor)
        else:
            self._replace(content)

    def _replace(self, content: bytes) -> None:
        draft = self._draft(content)
        try:
            with draft:
                draft.put_in_place()
        except OSError as error:
            # A file that is mounted into a container, or another's in a sticky folder, can only be overwritten.
            if error.errno not in (errno.EBUSY, errno.EPERM, errno.EXDEV):
                raise
            with open(self.path, "wb") as file:
                file.write(content)

    def _draft(self, content: bytes) -> Draft:
        draft = Draft(self.path)
        try:
            draft.file.write(content)
            draft.complete()
        except BaseException:
            draft.discard()
            raise
        return draft


class Draft(contextlib.AbstractContextManager["Draft"]):
    """A file's next content, beside it. Where it can, it has no name until whole, so a kill leaves no litter."""

    def __init__(self, path: str) -> None:
        folder = os.path.dirname(path) or "."
        self.path, self._name = path, os.path.join(folder, f".proms-{os.urandom(6).hex()}.tmp")
        try:
            self._is_nameless = os.path.isdir("/proc/self/fd")
            descriptor = os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666) if self._is_nameless else -1
        except (AttributeError, OSError):
            self._is_nameless = False
        self.file = open(descriptor if self._is_nameless else self._name, "wb")  # noqa: SIM115
        with contextlib.suppress(OSError):
            _copy_owner_and_mode(os.stat(path), self.file.fileno())

    def complete(self) -> None:
        self.file.flush()
        os.fsync(descriptor := self.file.fileno())
        if self._is_nameless:
            os.link(f"/proc/self/fd/{descriptor}", self._name, src_dir_fd=descriptor)

    def put_in_place(self, path: str | None = None) -> None:
        """Once it is complete."""
        os.replace(self._name, path or self.path)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        with contextlib.suppress(OSError):
            os.unlink(self._name)

    def __exit__(self, *_: object) -> None:
        self.discard()


def _copy_owner_and_mode(old: os.stat_result, descriptor: int) -> None:
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):  # only the first is everybody's right
        with contextlib.suppress(OSError):
            os.fchown(descriptor, owner, group)
    os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
