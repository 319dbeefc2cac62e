"""One driver for each cube. The system frees the lock when its driver dies, however it dies."""

import errno
import json
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import BinaryIO

import psutil

from ._errors import CubeError

_NO_LOCKS_HERE = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_TRIES = 10  # `sunspan status` holds the lock for an instant, to see whether it is free


@dataclass(frozen=True)
class Driver:
    host: str
    pid: int
    started: float  # when it took the lock, in seconds since 1970

    def may_be_alive(self) -> bool:
        """A process on another host cannot be seen from here."""
        if self.host != socket.gethostname():
            return True
        try:
            process = psutil.Process(self.pid)
            return (
                process.status() != psutil.STATUS_ZOMBIE
                and process.create_time() < self.started + 2
            )
        except psutil.Error:
            return False


def beside(cube: Path, suffix: str) -> Path:
    """A hidden name next to the cube. Zarr warns of strange files inside one."""
    cube = cube.resolve()
    return cube.with_name(f".{cube.name}.{suffix}")


@contextmanager
def locked(cube: Path) -> Iterator[None]:
    """Be the only writer of `cube`, which need not exist yet."""
    path = beside(cube, "lock")
    file = _acquire(path, cube)
    try:
        file.truncate(0)
        driver = Driver(socket.gethostname(), os.getpid(), time.time())
        file.write(json.dumps(asdict(driver)).encode())
        yield
    finally:
        with suppress(OSError):  # Windows keeps a file that is open; an empty one blocks nobody
            file.truncate(0)
            path.unlink()
        file.close()


def driver_of(cube: Path) -> Driver | None:
    """Who is writing `cube` now, if anyone."""
    try:
        with beside(cube, "lock").open("rb") as file:
            return None if _take(file, shared=True) else _recorded(file)
    except OSError:
        return None


def _acquire(path: Path, cube: Path) -> BinaryIO:
    driver = None
    for _ in range(_TRIES):
        file = path.open("a+b", buffering=0)
        # The driver before may have removed the file between our opening it and locking it.
        if _take(file, shared=False) and _is_at(file, path):
            return file
        driver = _recorded(file)
        file.close()
        time.sleep(0.05)
    who = f" (process {driver.pid} on {driver.host})" if driver else ""
    raise CubeError(
        f"{cube} is being written by another run{who}. Wait for it, or stop it. "
        f"If you know that it is gone, delete {path}."
    )


def _take(file: BinaryIO, *, shared: bool) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _NO_LOCKS_HERE:
                return False
        else:
            return True
    # Windows and some cluster file systems have no such locks: go by the name in the file.
    driver = _recorded(file)
    return driver is None or not driver.may_be_alive()


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _recorded(file: BinaryIO) -> Driver | None:
    try:
        file.seek(0)
        return Driver(**json.loads(file.read(4096)))
    except (OSError, ValueError, TypeError):
        return None
