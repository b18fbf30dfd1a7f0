"""Open pages in Chromium, for the checks of the site and the form, and for the PDF."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

NO_CHROMIUM = "No chromium is on the PATH. On Debian, run: apt-get install chromium"


def find_chromium() -> str | None:
    """Return the path of Chromium, if it is installed."""
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)


@contextmanager
def new_page(server: str | None = None) -> Iterator[Page]:
    """Yield a page that has no network, but for the one server whose address is given."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        page = browser.new_page(offline=server is None)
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
