"""Run the notebooks, each in a fresh process: python tools/notebooks.py [--save] [NOTEBOOK ...].

A notebook that needs a real trial is skipped, with the reason, where the file is absent.
CROSSOVER_KRON_REQUIRE_DATA=1 makes that a failure. The notebooks of nbs/tests are left to pytest,
which runs their export.
"""

import argparse
import gc
import importlib
import io
import json
import multiprocessing
import os
import re
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import course
import nbformat
from IPython.core.interactiveshell import InteractiveShell
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from traitlets.config import Config

NBS = Path(__file__).resolve().parents[1] / "nbs"
# Python prints a warning between the path of its source file and that line of source.
WARNING = re.compile(r"^.+?:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def save(notebook: Any, path: Path) -> None:
    """Store a notebook's outputs, without counters, timings, widgets or local paths."""
    notebook.metadata = {"kernelspec": notebook.metadata["kernelspec"]}
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        cell.execution_count = None
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = None
            if output.get("name") == "stderr":
                output.text = WARNING.sub(r"\1", output.text)
    nbformat.write(notebook, path)  # type: ignore[no-untyped-call]


def may_skip(error_name: str) -> bool:
    """Tell whether an error is only that of a real trial which is neither at hand nor required."""
    is_required = os.environ.get("CROSSOVER_KRON_REQUIRE_DATA") == "1"
    return error_name == "DatasetUnavailableError" and not is_required


def run(path: Path, keep_outputs: bool) -> str:
    """Run one notebook, report on it, and return passed, failed or skipped."""
    notebook = nbformat.read(path, as_version=4)  # type: ignore[no-untyped-call]
    client = NotebookClient(
        notebook,
        timeout=900,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": path.parent}},
        extra_arguments=["--log-level=ERROR"],
    )
    started, outcome, detail = time.monotonic(), "passed", ""
    try:
        client.execute()
    except CellExecutionError as error:
        if may_skip(error.ename):
            outcome, detail = "skipped", f"\n    {error.evalue}"
        else:
            outcome, detail = "failed", "\n" + re.sub(r"\x1b\[[\d;]*m", "", str(error))
    course.make_still(notebook)
    # `interact` prints an error where its picture should be, and carries on.
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    if outcome == "passed" and (errors := [x for x in outputs if x["output_type"] == "error"]):
        outcome, detail = "failed", f"\n    {errors[0]['ename']}: {errors[0]['evalue']}"
    if keep_outputs and outcome == "passed":
        save(notebook, path)
    seconds = time.monotonic() - started
    print(f"{outcome:8}{os.path.relpath(path)} ({seconds:.0f} s){detail}", flush=True)
    return outcome


def run_plainly(path: Path) -> str:
    """Run a notebook in this process, which saves starting a kernel, and report on it."""
    import matplotlib.pyplot as plt

    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    if any("Client(" in course.text_of(cell) for cell in cells):
        return run(path, keep_outputs=False)  # a pool's own worker cannot start a Dask cluster
    os.chdir(path.parent)
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    started, outcome, detail = time.monotonic(), "passed", ""
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            for source in (course.text_of(cell) for cell in cells if cell["cell_type"] == "code"):
                result = shell.run_cell(source)  # type: ignore[no-untyped-call]
                result.raise_error()
                repr(result.result), getattr(result.result, "_repr_html_", str)()
                for number in plt.get_fignums():
                    plt.figure(number).canvas.draw()
                plt.close("all")
    except Exception as error:
        outcome, detail = "failed", f"\n{traceback.format_exc()}"
        if may_skip(type(error).__name__):
            outcome, detail = "skipped", f"\n    {error}"
    seconds = time.monotonic() - started
    print(f"{outcome:8}{path.relative_to(NBS.parent)} ({seconds:.0f} s){detail}", flush=True)
    return outcome


def run_forked(paths: list[Path], workers: int) -> list[str]:
    """Run each notebook in a fresh copy of this process, once it has loaded the slow libraries."""
    os.environ["MPLBACKEND"] = "agg"
    for name in ("matplotlib.pyplot", "statsmodels.api", "openpyxl", "ipywidgets"):
        importlib.import_module(name)
    import crossover_kron as ck

    ck.analyse(ck.example_trial(), "pressure").to_html()
    gc.freeze()  # or each collection would copy all that was loaded
    with multiprocessing.get_context("fork").Pool(workers, maxtasksperchild=1) as pool:
        return pool.map(run_plainly, paths, chunksize=1)


def main() -> int:
    """Run the notebooks named, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path)
    parser.add_argument("--save", action="store_true", help="store the outputs")
    args = parser.parse_args()
    paths = args.notebooks or [
        path
        for path in sorted(NBS.rglob("*.ipynb"), reverse=True)
        if path.parent.name not in ("tests", ".ipynb_checkpoints")
    ]
    os.environ |= {"CROSSOVER_KRON_OFFLINE": "1", "OPENBLAS_NUM_THREADS": "1"}
    workers = min(os.cpu_count() or 1, 4)
    if args.save or sys.platform != "linux":  # elsewhere it is not safe to fork
        with ThreadPoolExecutor(workers) as pool:
            outcomes = list(pool.map(lambda path: run(path, args.save), paths))
    else:
        outcomes = run_forked([path.resolve() for path in paths], workers)
    counts = [f"{outcomes.count(word)} {word}" for word in ("passed", "failed", "skipped")]
    print(f"notebooks: {', '.join(counts)}")
    return int("failed" in outcomes)


if __name__ == "__main__":
    sys.exit(main())
