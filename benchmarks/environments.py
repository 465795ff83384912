"""Virtual environments for other people's packages, which are no dependencies of ours."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def interpreter(name, packages):
    """The Python of .venv-NAME. The first call installs the packages."""
    home = ROOT / f".venv-{name}"
    python, stamp = home / "bin" / "python", home / "packages.json"
    if not (python.exists() and stamp.exists() and json.loads(stamp.read_text()) == packages):
        print(f"Installing {' '.join(packages)} into {home.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True, cwd=ROOT)
        stamp.write_text(json.dumps(packages))
    return python
