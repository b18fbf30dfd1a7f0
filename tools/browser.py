"""Open pages in Chromium, for the checks of the site and the form, and for the PDF."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

from playwright.sync_api import Page, expect, sync_playwright

NO_CHROMIUM = (
    "None of Chromium, Chrome and Edge was found. On Debian, run: apt-get install chromium"
)
PATIENCE = 90_000  # milliseconds
ON_THE_PATH = (
    "chromium chromium-browser google-chrome google-chrome-stable chrome microsoft-edge msedge"
)
# Where macOS and Windows put them.
INSTALLED = [
    *(
        f"/Applications/{x}.app/Contents/MacOS/{x}"
        for x in ("Chromium", "Google Chrome", "Microsoft Edge")
    ),
    *(
        rf"%{folder}%\{program}.exe"
        for program in (r"Google\Chrome\Application\chrome", r"Microsoft\Edge\Application\msedge")
        for folder in ("ProgramFiles", "ProgramFiles(x86)", "LocalAppData")
    ),
]
KERNEL_IS_READY = """() => {
  const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
  return kernel?.connectionStatus === "connected" && kernel.status === "idle";
}"""


def find_chromium() -> str | None:
    """Return the path of Chromium, Chrome or Edge, if one is installed."""
    names = [*ON_THE_PATH.split(), *map(os.path.expandvars, INSTALLED)]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def new_page(server: str | None = None) -> Iterator[Page]:
    """Yield a page that has no network, but for the one server whose address is given."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        page = browser.new_page(offline=server is None)
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        if server is not None:
            page.route(lambda url: not url.startswith(server), lambda route: route.abort())
        yield page
        browser.close()


def visit(page: Page, file: Path) -> None:
    """Open a file, and wait until its maths is set."""
    page.goto(file.resolve().as_uri())
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )


class QuietHandler(SimpleHTTPRequestHandler):
    """Serves files, and keeps no log."""

    def log_message(self, *_: object) -> None:
        """Print nothing."""


@contextmanager
def served(folder: Path) -> Iterator[str]:
    """Serve a folder to this computer alone, and yield its address."""
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(QuietHandler, directory=str(folder))
    ) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def jupyter_lab(folder: Path, notebook: str) -> Iterator[Page]:
    """Serve a folder in a JupyterLab with nobody's settings, and yield a notebook's page."""
    with tempfile.TemporaryDirectory() as home:
        own = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTERLAB_WORKSPACES_DIR")
        environment = (
            os.environ | dict.fromkeys(own, home) | {"JUPYTER_TOKEN": secrets.token_hex(24)}
        )
        command = [
            sys.executable,
            "-m",
            "jupyterlab",
            "--no-browser",
            "--allow-root",
            "--ip=127.0.0.1",
        ]
        command += [
            "--log-level=CRITICAL",
            "--expose-app-in-browser",
            "--LabApp.news_url=None",
            "--LabApp.extension_manager=readonly",
        ]
        command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
        with subprocess.Popen(command, cwd=folder, env=environment) as server:
            try:
                while not (
                    found := [x for x in Path(home).glob("jpserver-*.json") if x.read_text()]
                ):
                    assert server.poll() is None, "JupyterLab did not start."
                    time.sleep(0.2)
                about = json.loads(found[0].read_text())
                with new_page(about["url"]) as page:
                    page.goto(f"{about['url']}doc/tree/{notebook}?token={about['token']}")
                    page.wait_for_function(KERNEL_IS_READY)
                    yield page
            finally:
                server.terminate()


def lab_command(page: Page, name: str, **arguments: str) -> None:
    """Give JupyterLab a command, and wait until it is done, though not for ever."""
    page.evaluate(
        "([name, given]) => { window.done = false; "
        "jupyterapp.commands.execute(name, given).then(() => window.done = true) }",
        [name, arguments],
    )
    page.wait_for_function("window.done", timeout=3 * PATIENCE)


def run_all_cells(page: Page) -> None:
    """Choose Run All Cells in JupyterLab, and wait until they have run."""
    lab_command(page, "notebook:run-all-cells")
