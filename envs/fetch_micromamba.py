"""Install micromamba from conda-forge into the given folder, where no conda tool exists."""

import asyncio
import os
import sys

import rattler


async def fetch(prefix: str) -> None:
    packages = await rattler.solve(
        ["conda-forge"], ["micromamba"], virtual_packages=rattler.VirtualPackage.detect()
    )
    await rattler.install(packages, prefix, show_progress=False)


asyncio.run(fetch(sys.argv[1]))
# rattler's threads can crash the interpreter while it shuts down, after the work is done.
os._exit(0)
