import subprocess
import sys
import tarfile
from pathlib import Path

HERE = Path(__file__).parent


def unpack(study):
    with tarfile.open(HERE / study) as archive:
        archive.extractall(filter="data")


def run_script(name):
    done = subprocess.run([sys.executable, HERE / name], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
