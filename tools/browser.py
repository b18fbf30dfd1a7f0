"""Open a folder of HTML in Chromium, for the check of the site and for the PDF."""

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
def new_page() -> Iterator[Page]:
    """Yield a page that has no network."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        yield browser.new_page(offline=True)
        browser.close()


def visit(page: Page, file: Path) -> None:
    """Open a file, and wait until its maths is set."""
    page.goto(file.resolve().as_uri())
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )
