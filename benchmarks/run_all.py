"""Run every benchmark in turn, or only those named, and list the ones that missed a target."""

import subprocess
import sys
from pathlib import Path


def main():
    here = Path(__file__)
    scripts = [
        script
        for script in sorted(here.parent.glob("*.py"))
        if script != here and "__main__" in script.read_text(encoding="utf-8")
    ]
    if unknown := set(sys.argv[1:]) - {script.stem for script in scripts}:
        sys.exit(f"no such benchmark: {', '.join(sorted(unknown))}")
    missed = []
    for script in scripts:
        if script.stem in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n{script.stem}", flush=True)
            if subprocess.run([sys.executable, script]).returncode:
                missed.append(script.stem)
    sys.exit(f"\nmissed a target: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
