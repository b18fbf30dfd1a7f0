"""Use the form in Chromium: each route through Voilà, and a file too large for JupyterLab.

Without Chromium this is skipped, unless CROSSOVER_KRON_REQUIRE_BROWSER=1. With --pictures, each
step is saved as a picture at two widths. The README's, nbs/figures/form.png, is the one called
form.png.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from browser import NO_CHROMIUM, find_chromium, jupyter_lab, new_page, run_all_cells
from form_routes import ROUTES, User, too_large_for_jupyter
from playwright.sync_api import Page, expect
from serve_form import write_notebook

import crossover_kron as ck


@contextmanager
def form_served(scratch: Path) -> Iterator[tuple[str, psutil.Process]]:
    """Run the server with its temporary files in a folder, and yield its address and itself."""
    command = [sys.executable, str(Path(__file__).with_name("serve_form.py")), "--no-browser"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            assert server.stdout is not None
            line = server.stdout.readline()
            found = re.search(r"http://127\.0\.0\.1:\d+/\?token=\w{48}$", line)
            assert found, f"The server printed no loopback address with a token: {line!r}"
            yield found[0], psutil.Process(server.pid)
        finally:
            server.terminate()


def check_token(page: Page, address: str) -> None:
    """Without the token, or with a wrong one, there is only the page that asks for it."""
    for wrong in (address.partition("?")[0], f"{address}0"):
        page.goto(wrong)
        expect(page).to_have_url(re.compile("/login"))


def expect_kernels(page: Page, server: psutil.Process, count: int) -> None:
    """Wait until the server has this many kernels, for less time than an idle one would live."""
    deadline = time.monotonic() + 40
    while len(server.children()) != count:
        assert time.monotonic() < deadline, f"{len(server.children())} kernels, and not {count}."
        page.wait_for_timeout(200)


def in_voila(folder: Path, pictures: Path | None) -> None:
    """Take each route, and then leave the page, and lose the connection."""
    (scratch := folder / "server").mkdir()
    with form_served(scratch) as (address, server), new_page(address.partition("?")[0]) as page:
        user = User(page, folder, pictures)
        check_token(page, address)
        page.goto(address)
        for route in ROUTES:
            route(user)
        kept = [x for x in scratch.rglob("*") if x.suffix in (".xlsx", ".docx", ".html", ".csv")]
        assert not kept, f"The server kept {kept}."
        expect_kernels(page, server, 1)  # one route reloaded the page
        page.goto(address.partition("?")[0] + "elsewhere")
        expect_kernels(page, server, 0)
        page.goto(address)
        user.sees("What do you want to do?")
        server.terminate()
        user.sees("The form is not answering")
        user.look("lost")


def in_jupyter_lab(folder: Path, pictures: Path | None) -> None:
    """Use the form in a JupyterLab that has its own limit on messages."""
    write_notebook(folder / "form.ipynb")
    with jupyter_lab(folder, "form.ipynb") as page:
        run_all_cells(page)
        too_large_for_jupyter(User(page, folder, pictures))


def main() -> int:
    """Serve the form, and use it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="save each step there")
    pictures = parser.parse_args().pictures
    if not find_chromium():
        print(f"The form was not checked. {NO_CHROMIUM}")
        return int(os.environ.get("CROSSOVER_KRON_REQUIRE_BROWSER") == "1")
    warnings.simplefilter("ignore", ck.TrialWarning)
    with tempfile.TemporaryDirectory() as name:
        in_voila(Path(name), pictures)
        in_jupyter_lab(Path(name), pictures)
    print("form: every route gives the numbers of a direct call, and no kernel outlives its page")
    return 0


if __name__ == "__main__":
    sys.exit(main())
