"""Use the built site in Chromium, on a phone and on a desktop: its menu, search and layout.

A chapter is also downloaded, and run by itself in JupyterLab.

Without Chromium this is skipped, unless CROSSOVER_KRON_REQUIRE_BROWSER=1. With --all, the layout of
every page is checked, which takes several minutes.
"""

import argparse
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from browser import (
    NO_CHROMIUM,
    find_chromium,
    jupyter_lab,
    lab_command,
    new_page,
    run_all_cells,
    served,
    visit,
)
from playwright.sync_api import Page, expect

SITE = Path(__file__).resolve().parents[1] / "_site"
PHONE, DESKTOP = 390, 1280
# One page of each kind: a report, dense maths, wide tables, and a long docstring.
SAMPLE = [
    "tutorials/01_first_analysis",
    "theory/03_theorem",
    "guide/0_syllabus",
    "guide/reference/analyse",
]

# Text that runs past the article's edge. A formula or a table may, if it scrolls by itself.
CLIPPED = """() => {
  const article = document.querySelector("article.bd-article");
  article.querySelectorAll("details").forEach(details => details.open = true);
  const edge = Math.min(article.getBoundingClientRect().right, innerWidth) + 1;
  const scrolls = box => box !== article && (
    /auto|scroll/.test(getComputedStyle(box).overflowX) && box.getBoundingClientRect().right <= edge
    || scrolls(box.parentElement));
  const texts = document.createTreeWalker(article, NodeFilter.SHOW_TEXT), found = [];
  for (const range = new Range(); texts.nextNode();) {
    const text = texts.currentNode, box = text.parentElement;
    range.selectNode(text);
    if (text.data.trim() && !box.closest("mjx-container, .headerlink")
        && range.getBoundingClientRect().right > edge
        && !(box.closest("table") && scrolls(box))) found.push(text.data);
  }
  for (const box of article.querySelectorAll("mjx-math, img"))
    if (box.getBoundingClientRect().right > edge && !scrolls(box))
      found.push(box.parentNode.textContent);
  for (const box of article.querySelectorAll("mjx-math"))
    if (box.getBoundingClientRect().left < article.getBoundingClientRect().left - 1)
      found.push(`the start of ${box.parentNode.textContent}`);
  if (document.documentElement.scrollWidth > innerWidth) found.push("the page itself");
  return found.map(text => text.trim().slice(0, 60));
}"""
# The state of each code cell of the notebook that JupyterLab shows.
CELLS = """() => jupyterapp.shell.currentWidget.content.widgets.filter(
  cell => cell.model.type === "code").map(cell => ({
    ran: cell.model.executionCount > 0,
    failed: cell.model.outputs.toJSON().some(output => output.output_type === "error"),
    hidden: cell.isHidden,
  }))"""


def open_menu(page: Page, width: int) -> None:
    """Bring the menu on to the screen. On a desktop it is there already."""
    if width == PHONE:
        expect(page.locator(".bd-docs-nav")).not_to_be_in_viewport()
        page.locator(".primary-toggle:visible").click()
    expect(page.locator(".bd-docs-nav")).to_be_in_viewport()


def check_menu(page: Page, width: int) -> None:
    """Follow the menu to a chapter, and unfold one of its solutions."""
    visit(page, SITE / "index.html")
    open_menu(page, width)
    page.locator(".bd-docs-nav").get_by_role("link", name="3. Dairy cows").click()
    expect(page.locator("article h1")).to_contain_text("Dairy cows")
    first, second = (page.locator("details.solution").nth(k) for k in (0, 1))
    expect(first.locator(".cell_output")).to_be_hidden()
    first.get_by_text("Solution 1").click()
    expect(first.locator(".cell_output")).to_be_visible()
    expect(second.locator("p").first).to_be_hidden()


def check_search(page: Page, width: int) -> None:
    """Find a function's page by the one search box."""
    visit(page, SITE / "index.html")
    boxes = page.locator(".search-button__button:visible, input[type=search]:visible")
    expect(boxes).to_have_count(1)
    boxes.click()
    page.locator("#pst-search-dialog input[type=search]").fill("wide_to_long")
    page.keyboard.press("Enter")
    page.wait_for_url(re.compile(r"search\.html"))
    page.locator("ul.search a").first.click()
    expect(page).to_have_url(re.compile(r"guide/reference/wide_to_long\.html"))


def check_results() -> None:
    """Search for a subject. The book comes before the source, and no menu is quoted."""
    with served(SITE) as address, new_page(address) as page:  # a quotation needs a server
        page.goto(f"{address}search.html?q=washout")
        expect(page.locator("p.search-summary")).to_contain_text("Search finished")
        links = page.locator("ul.search > li > a").evaluate_all("all => all.map(a => a.pathname)")
        in_source = [link.startswith("/api/") for link in links]
        assert in_source == sorted(in_source), links
        assert 0 < sum(in_source) < len(links), links
        page.wait_for_load_state("networkidle")
        quoted = page.locator("p.context").all_inner_texts()
        assert quoted
        assert not [x for x in quoted if re.search(r"\.ipynb\s+\.pdf|\bContents\b", x)], quoted


def check_download() -> None:
    """Use downloaded chapters in an empty folder. They run, and the solutions stay folded."""
    with tempfile.TemporaryDirectory() as name:
        linked, run = "06_forty_lines.ipynb", "04_simulation_study.ipynb"
        for file in (linked, run):
            shutil.copy(SITE / "_sources" / "theory" / file, name)
        with jupyter_lab(Path(name), run) as page:
            run_all_cells(page)
            expect(page.get_by_role("heading", name="Next")).to_be_in_viewport()
            cells = page.evaluate(CELLS)
            lab_command(page, "docmanager:open", path=linked)
            link = page.get_by_role("link", name="the last section")
            heading = page.get_by_role("heading", name="One trial among many")
            expect(link).to_be_attached()
            expect(heading).not_to_be_in_viewport()
            link.evaluate("link => link.click()")
            expect(heading).to_be_in_viewport()
        assert not [cell for cell in cells if cell["failed"]]
        assert all(cell["ran"] for cell in cells)
        assert cells[-1]["hidden"]


def main() -> int:
    """Run the checks at both widths."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="check the layout of every page")
    files = [SITE / f"{name}.html" for name in SAMPLE]
    if parser.parse_args().all:
        files = [file for file in sorted(SITE.rglob("*.html")) if "_static" not in file.parts]
    if not find_chromium():
        print(f"The site was not checked. {NO_CHROMIUM}")
        return int(os.environ.get("CROSSOVER_KRON_REQUIRE_BROWSER") == "1")
    if not (SITE / "index.html").exists():
        sys.exit("There is no site to check. Build it first: python3 tools/run.py site")
    faults: list[str] = []
    check_results()
    check_download()
    with new_page() as page:
        page.emulate_media(reduced_motion="reduce")
        for width in (PHONE, DESKTOP):
            page.set_viewport_size({"width": width, "height": 844})
            check_menu(page, width)
            check_search(page, width)
        for file in files:
            visit(page, file)
            where = file.relative_to(SITE)
            if page.locator("mjx-merror").count():
                faults.append(f"{where}: a formula has an error")
            for width in (PHONE, DESKTOP):
                page.set_viewport_size({"width": width, "height": 844})
                faults += [f"{where}, {width} px: clipped: {x!r}" for x in page.evaluate(CLIPPED)]
    print(
        *faults,
        f"site: menu, search and download work; {len(faults)} faults in {len(files)} pages",
        sep="\n",
    )
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
