"""Imported once by a fork server, whose children then start a command in milliseconds."""

import os
import sys

import dask.array
import dask.cli
import distributed.cli.dask_scheduler
import distributed.cli.dask_worker  # noqa: F401
import zarr  # noqa: F401

import sunspan
import sunspan.study._sweep.api
from sunspan.study._cli import main

sunspan.simulate(years=1)


def run_command(command, folder, output):
    """`command` starts with `dask` or `sunspan`. All that it prints goes to the pipe `output`."""
    os.chdir(folder)
    target = (
        output.fileno() if output else os.open("dask.log", os.O_CREAT | os.O_APPEND | os.O_RDWR)
    )
    for stream in (1, 2):
        os.dup2(target, stream)
    sys.argv = command
    dask.cli.run_cli() if command[0] == "dask" else main()
