import subprocess
import sys
from contextlib import contextmanager

import pytest


@pytest.fixture(scope="session")
def serving():
    """Return a context that runs the command in a folder, and gives the page's address."""

    @contextmanager
    def serving(folder, *arguments):
        command = [sys.executable, "-m", "firdiff", "explore", "--no-browser", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=folder, **pipes) as server:
            try:
                yield server.stdout.readline().strip()
            finally:
                server.terminate()
            assert "Traceback" not in server.stderr.read()

    return serving
