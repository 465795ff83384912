"""Run every benchmark in turn, or only those named, and list the ones that missed a target."""

import subprocess
import sys
from pathlib import Path

SUPPORT = {"environments", "measure", "pymgrit_environment", "run_all", "xbraid_environment"}


def main():
    scripts = [p for p in sorted(Path(__file__).parent.glob("*.py")) if p.stem not in SUPPORT]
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
