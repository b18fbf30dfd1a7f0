"""Set up .venv, and run one of the project's jobs in it: python3 tools/run.py JOB [ARGUMENT ...].

  demo       analyse the simulated example trial; arguments go to crossover-kron
  form       open a form that leads from a file to a report, with no code to write
  lab        open the book's first page in JupyterLab
  test       run the tests and the notebooks
  quick      run the tests that take about a minute in all
  pytest     run the tests alone; arguments go to pytest
  lint       run ruff and mypy
  sync       export the package and render the README; with --check, fail if either was stale
  notebooks  run notebooks; with --save, store their outputs
  site       build the site into _site
  browse     check the built site in Chromium: its menu, search and layout; and the form
  pdf        print the tutorials and theory into _book, with Chromium
  studies    rerun the long simulation studies
  benchmark  time the solver beside its peers
  panel      time the analysis of many outcomes
  long       time long series and power curves
  install    check that a wheel and a git URL install and run outside the checkout

It needs only Python 3.11 or later, and the package registry.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")

PYTEST = "python -m pytest -q -n auto --maxprocesses 4"
# R's values, the releases' records, the structure of the source, and each way of asking.
QUICK = (
    "reference mixed variances ordinal families carryover questions release layers imports book "
    "files refusals documents analysis idle_options messages plans"
)

# The form sends a file as one message, and Jupyter's own limit on those is 10 MB.
LARGE_UPLOADS = '--ServerApp.tornado_settings={"websocket_max_message_size":1073741824}'

# A job's extra, and its commands. Arguments go to the last command.
JOBS = {
    "demo": ("", ["crossover-kron"]),
    "form": ("lab", ["python tools/serve_form.py"]),
    "lab": ("lab", [f"jupyter lab --LabApp.default_url=/lab/tree/nbs/index.ipynb {LARGE_UPLOADS}"]),
    "test": ("dev", [PYTEST, "python tools/notebooks.py"]),
    "quick": (
        "dev",
        [" ".join([PYTEST, *(f"crossover_kron/tests/test_{name}.py" for name in QUICK.split())])],
    ),
    "pytest": ("dev", [PYTEST]),
    "lint": ("dev", ["ruff check .", "ruff format --check .", "mypy"]),
    "sync": ("dev", ["python tools/sync.py"]),
    "notebooks": ("dev", ["python tools/notebooks.py"]),
    "site": ("dev", ["python tools/build_site.py"]),
    "browse": ("dev", ["python tools/check_form.py", "python tools/check_site.py"]),
    "pdf": ("dev", ["python tools/build_pdf.py"]),
    "studies": ("", ["python tools/studies.py"]),
    "benchmark": ("", ["python tools/benchmark.py"]),
    "panel": ("", ["python tools/benchmark_outcomes.py"]),
    "long": ("", ["python tools/benchmark_long.py"]),
    "install": ("", ["python tools/check_install.py"]),
}


def has_pip() -> bool:
    """Tell whether .venv has a Python that runs, with pip in it."""
    try:
        check = subprocess.run([BIN / "python", "-m", "pip", "--version"], capture_output=True)
    except OSError:
        return False
    return check.returncode == 0 and (VENV / "pyvenv.cfg").exists()


def make_venv() -> None:
    """Make .venv afresh, over whatever an interrupted attempt or a removed Python left of it."""
    try:
        venv.create(VENV, clear=True, symlinks=os.name != "nt", with_pip=True)
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"{VENV} could not be made ({error}). On Debian or Ubuntu, install python3-venv. "
            "Then run this again."
        )


def set_up(extra: str) -> None:
    """Install the package and an extra into .venv, unless that is done and up to date."""
    files = [ROOT / name for name in ("settings.ini", "setup.py", "pyproject.toml")]
    state = hashlib.sha256(b"".join([bytes(ROOT), *map(Path.read_bytes, files)])).hexdigest()
    stamps = VENV.glob(f"installed-{extra or '*'}")
    if any(stamp.read_text() == state for stamp in stamps) and shutil.which("python", path=BIN):
        return
    print("Installing into .venv. The first time, this takes a minute or two.", file=sys.stderr)
    if not has_pip():
        make_venv()
    target = f".[{extra}]" if extra else "."
    subprocess.run(
        [BIN / "python", "-m", "pip", "install", "-q", "-e", target], cwd=ROOT, check=True
    )
    (VENV / f"installed-{extra or 'base'}").write_text(state)


def render_markdown() -> None:
    """Make the JupyterLab of .venv open the guide's pages rendered, and not as their source."""
    path = VENV / "share" / "jupyter" / "lab" / "settings" / "overrides.json"
    if not path.exists():
        viewers = {"defaultViewers": {"markdown": "Markdown Preview"}}
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({"@jupyterlab/docmanager-extension:plugin": viewers}))


def main(job: str = "", *arguments: str) -> int:
    """Run a job's commands in turn, and stop at the first that fails."""
    if job not in JOBS or sys.version_info[:2] < (3, 11):
        print(__doc__, file=sys.stderr)
        return 2
    extra, commands = JOBS[job]
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"}
    if folder := environment.get("CROSSOVER_KRON_DATA"):  # notebooks run in their own folders
        environment["CROSSOVER_KRON_DATA"] = str(Path(folder).expanduser().resolve())
    if job in ("test", "quick", "pytest"):
        environment["OPENBLAS_NUM_THREADS"] = "1"  # the workers are processes already
    try:
        set_up(extra)
        if job == "lab":
            render_markdown()
            environment["CROSSOVER_KRON_LARGE_UPLOADS"] = "1"
        for command in commands:
            program, *rest = command.split() + list(arguments) * (command == commands[-1])
            where = None if job == "demo" else ROOT
            subprocess.run([BIN / program, *rest], cwd=where, env=environment, check=True)
    except subprocess.CalledProcessError as error:
        return error.returncode
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
