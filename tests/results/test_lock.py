import errno
import json
import os
import socket
import subprocess
import sys
import time

import pytest

from sunspan import CubeError
from sunspan.results._lock import beside, driver_of, locked

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=["with locks", "without locks"])
def cube(request, tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    if request.param == "without locks":
        monkeypatch.setattr(fcntl, "flock", unsupported)
    return tmp_path / "cube.zarr"


def leave_lock(cube, host, pid):
    beside(cube, "lock").write_text(json.dumps({"host": host, "pid": pid, "started": time.time()}))


def test_one_writer_at_a_time_under_any_name(cube):
    cube.with_name("link.zarr").symlink_to(cube)
    with locked(cube):
        assert driver_of(cube).pid == os.getpid()
        with (
            pytest.raises(CubeError, match=f"process {os.getpid()} on"),
            locked(cube.with_name("link.zarr")),
        ):
            pass
        assert driver_of(cube) is not None
    assert driver_of(cube) is None
    assert [path.name for path in cube.parent.iterdir()] == ["link.zarr"]


def test_a_dead_drivers_lock_blocks_nobody(cube):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as dead:
        pass
    leave_lock(cube, socket.gethostname(), dead.pid)
    assert driver_of(cube) is None
    with locked(cube):
        assert driver_of(cube).pid == os.getpid()


@pytest.mark.parametrize("cube", ["without locks"], indirect=True)
def test_without_locks_a_driver_on_another_host_is_taken_to_be_alive(cube):
    leave_lock(cube, "another-node", 1)
    with pytest.raises(CubeError, match=r"on another-node.*delete .*lock"), locked(cube):
        pass
