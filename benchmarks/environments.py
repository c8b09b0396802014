"""The peers, each in a virtual environment of its own that is made on first use."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

from attrs import frozen


@frozen
class Peer:
    """A package on PyPI. Its script in `peers/` reads JSON, and prints JSON as its last line."""

    package: str
    version: str

    def __str__(self) -> str:
        return f"{self.package} {self.version}"

    def python(self) -> Path:
        folder = cache_folder() / f"{self.package}-{self.version}-{sys.implementation.cache_tag}"
        python, complete = folder / "bin" / "python", folder / "complete"
        if not complete.exists():
            print(f"Installing {self} in {folder}", file=sys.stderr)
            venv.create(folder, clear=True, with_pip=True, symlinks=True)
            install = ["-m", "pip", "install", "-q", f"{self.package}=={self.version}"]
            subprocess.run([python, *install], check=True, stdout=sys.stderr)
            complete.touch()
        return python

    def run(self, script: str, **request: Any) -> Any:
        command = [self.python(), Path(__file__).parent / "peers" / script]
        done = subprocess.run(command, input=json.dumps(request), capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{script} failed in {self}:\n{done.stderr}")
        return json.loads(done.stdout.splitlines()[-1])


QRISP = Peer("qrisp", "0.9.10")
PENNYLANE = Peer("pennylane", "0.45.1")
PYQSP = Peer("pyqsp", "0.2.0")
NLFT_QSP = Peer("nlft-qsp", "2.1.0")


def cache_folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache) / "qlss-bloqs-benchmarks"
