"""Install the last commit from a wheel and from a git URL, and run it outside the checkout.

It makes an environment of its own, and needs none.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BARE = "import importlib.util as u; assert not any(map(u.find_spec, ['nbdev', 'fastcore']))"


def main() -> None:
    """Build the wheel by way of the source distribution, so that both are checked."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")

        def run(*command: str | Path) -> str:
            done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
            if done.returncode:
                sys.exit(f"{command} failed:\n{done.stdout}{done.stderr}")
            return done.stdout

        run("git", "clone", "-q", ROOT, "clone")
        venv.create(folder / "venv", with_pip=True)
        run(scripts / "pip", "install", "build")
        run(scripts / "python", "-m", "build", "--outdir", "dist", "clone")
        wheel = next((folder / "dist").glob("*.whl"))
        for label, source in (("a wheel", wheel), ("a git URL", f"git+{ROOT.as_uri()}")):
            run(scripts / "pip", "install", source)
            run(scripts / "python", "-c", BARE)
            printed = run(scripts / "crossover-kron", "--report", "report.html")
            if "C - A" not in printed or b"<img" not in (folder / "report.html").read_bytes():
                sys.exit(f"Installed from {label}, the command gave no report.")
            (folder / "report.html").unlink()
            run(scripts / "pip", "uninstall", "-y", "crossover_kron")
            print(f"Installed from {label}, and analysed the example outside the checkout.")


if __name__ == "__main__":
    main()
