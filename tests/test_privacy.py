"""No run opens a socket or writes outside its output. System calls are watched, so libraries count too."""

import os
import re
import subprocess
import sys

import pytest
from command import DOCSCAN, SAMPLES

from docscan.pipeline.loading import built_in_pipelines

pytestmark = pytest.mark.needs("strace")

CHANGES = "creat|mkdir|mknod|rename|link|symlink|unlink|rmdir|truncate|chmod|fchmodat|chown|setxattr|utime"


def traces(folder, *argv):
    """The sockets that a command made, and the paths that it tried to write."""
    log, home = folder / "calls", folder / "home"
    home.mkdir()
    # Nothing is inherited that could switch a library's reporting off. Python's bytecode is not ours.
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "PYTHONDONTWRITEBYTECODE": "1"}
    watch = "strace", "-f", "-qq", "-s", "4096", "-e", "trace=%network,%file", "-o", log
    subprocess.run([*watch, *argv], env=environment, cwd=folder, check=True, capture_output=True)
    calls = re.findall(r"^\d+ +(\w+)\((.*)", log.read_text(), re.MULTILINE)
    writes = [text for name, text in calls if re.match(CHANGES, name) or re.search("O_WRONLY|O_RDWR", text)]
    paths = {path for text in writes for path in re.findall('"(.*?)"', text)}
    return [text for name, text in calls if name == "socket"], paths


def test_the_watch_sees_a_socket_and_a_stray_file(tmp_path):
    code = "import socket; socket.socket().close(); open('stray', 'w')"
    sockets, paths = traces(tmp_path, sys.executable, "-c", code)
    assert "AF_INET" in sockets[0] and paths == {"stray"}


@pytest.mark.parametrize("pipeline", built_in_pipelines())
def test_a_built_in_pipeline_keeps_to_itself(tmp_path, pipeline):
    sockets, paths = traces(tmp_path, DOCSCAN, "run", pipeline, SAMPLES, "-o", "out")
    assert sockets == []
    assert {path.split("/")[0] for path in paths} == {"out"}
