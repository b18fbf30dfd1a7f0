"""Use the served form in Chromium: a bad file, then a simulated workbook from upload to download.

Without Chromium this is skipped, unless CROSSOVER_KRON_REQUIRE_BROWSER=1. With --pictures, each
step is saved as a picture. The README's, nbs/figures/form.png, is the one called form.png.
"""

import argparse
import html
import os
import re
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path

import docx
import numpy as np
import pandas as pd
from browser import NO_CHROMIUM, find_chromium, new_page
from PIL import Image
from playwright.sync_api import Locator, Page, expect

import crossover_kron as ck

HEADER = {"subject": "ID", "period": "Visit", "time": "Minute", "treatment": "Drug"}


@contextmanager
def served(scratch: Path) -> Iterator[str]:
    """Run the server with its temporary files in a folder, and yield the address that it prints."""
    command = [sys.executable, str(Path(__file__).with_name("serve_form.py")), "--no-browser"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            assert server.stdout is not None
            line = server.stdout.readline()
            found = re.search(r"http://127\.0\.0\.1:\d+/\?token=\w{48}$", line)
            assert found, f"The server printed no loopback address with a token: {line!r}"
            yield found[0]
        finally:
            server.terminate()


def write_files(folder: Path) -> None:
    """Write a workbook as people keep one, and a copy that was cut short."""
    with pd.ExcelWriter(folder / "simulated.xlsx") as book:
        about = pd.DataFrame({"item": ["source"], "note": ["simulated"]})
        about.to_excel(book, sheet_name="About", index=False)
        trial = ck.example_trial().rename(columns=HEADER)
        trial.to_excel(book, sheet_name="Readings", index=False, startrow=2)
    (folder / "broken.xlsx").write_bytes((folder / "simulated.xlsx").read_bytes()[:2000])


def upload(page: Page, file: Path) -> None:
    """Choose a file."""
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose a file").click()
    chooser.value.set_files(file)


def field(page: Page, title: str) -> Locator:
    """Return the field with a title: its control, its help and its error."""
    return page.locator(".ck-field").filter(has=page.get_by_text(title, exact=True))


def check_token(page: Page, address: str) -> None:
    """Without the token, or with a wrong one, there is only the page that asks for it."""
    for wrong in (address.partition("?")[0], f"{address}0"):
        page.goto(wrong)
        expect(page).to_have_url(re.compile("/login"))


def fill_in(page: Page, folder: Path, look: Callable[[str], None]) -> None:
    """Go through the steps, with a mistake in the file and another in an option."""
    expect(page.get_by_role("button", name="Choose a file")).to_be_visible()
    look("1_empty")
    upload(page, folder / "broken.xlsx")
    expect(page.locator(".ck-error")).to_contain_text("broken.xlsx: It could not be opened")
    expect(page.get_by_text("2. The columns")).to_be_hidden()
    look("2_bad_file")

    upload(page, folder / "simulated.xlsx")
    field(page, "Sheet").locator("select").select_option("Readings")
    expect(page.locator(".ck-rows")).to_contain_text("129.6")
    expect(page.get_by_text("The first was read")).to_have_count(0)
    expect(page.get_by_alt_text("The design")).to_be_visible()
    for role, name in HEADER.items():
        expect(field(page, role.capitalize()).locator("select")).to_have_value(name)
    expect(page.locator(".ck-error")).to_have_count(0)
    expect(page.get_by_text("3. The question")).to_be_hidden()
    look("3_columns")

    page.get_by_role("button", name="These columns are right").click()
    field(page, "Outcomes").locator("select").select_option("pressure")
    page.get_by_text("Options for the question").click()
    field(page, "Control").locator("select").select_option("A")
    field(page, "Alpha").locator("input").fill("5")
    page.get_by_role("button", name="Analyse").click()
    expect(field(page, "Alpha").locator(".ck-error")).to_contain_text("between 0 and")
    look("4_bad_option")

    field(page, "Alpha").locator("input").fill("0.1")
    expect(page.locator(".ck-error")).to_have_count(0)
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator(".widget-hprogress")).to_be_visible()
    look("5_progress")
    expect(page.get_by_role("link", name="Download HTML")).to_be_visible()
    expect(page.locator(".widget-hprogress")).to_be_hidden()
    look("6_report")


def check_results(page: Page, folder: Path) -> None:
    """Hold the screen, the three downloads and the Python against a direct analysis."""
    direct = ck.analyse(ck.example_trial(), "pressure", control="A", alpha=0.1)
    numbers = direct.contrasts[["estimate", "lower", "upper"]].to_numpy()
    (script := folder / "shown.py").write_text(page.locator(".ck-form pre").inner_text(), "utf-8")
    with chdir(folder), redirect_stdout(StringIO()):
        again = runpy.run_path(str(script))["analysis"]
    np.testing.assert_allclose(again.contrasts[["estimate", "lower", "upper"]], numbers, rtol=1e-9)

    files = {}
    for kind in ("Word", "Excel", "HTML"):
        with page.expect_download() as download:
            page.get_by_role("link", name=f"Download {kind}").click()
        files[kind] = folder / download.value.suggested_filename
        download.value.save_as(files[kind])
    lead = page.locator(".ck-lead").first.inner_text()
    assert "90%" in lead, lead
    assert " ".join(lead.split()) in " ".join(str(again).split()), lead
    paragraphs = docx.Document(str(files["Word"])).paragraphs
    assert lead in [paragraph.text.replace("\N{MINUS SIGN}", "-") for paragraph in paragraphs]
    sheets = pd.read_excel(files["Excel"], sheet_name=None, header=None, engine="openpyxl").values()
    cells = [x for sheet in sheets for x in sheet.to_numpy().ravel() if isinstance(x, float)]
    assert all(np.isclose(cells, x, rtol=1e-9, atol=0).any() for x in numbers.ravel())
    assert lead in html.unescape(files["HTML"].read_text("utf-8"))


def save_picture(page: Page, folder: Path | None, name: str) -> None:
    """Save the whole form as a picture. From the step of the columns, make the README's too."""
    if folder is None:
        return
    box = page.locator(".ck-form").bounding_box()
    assert box is not None
    page.set_viewport_size({"width": 1000, "height": round(box["height"]) + 80})
    page.locator(".ck-form").screenshot(path=(file := folder / f"{name}.png"))
    if name == "3_columns":
        Image.open(file).convert("RGB").quantize(128).save(folder / "form.png", optimize=True)


def main() -> int:
    """Serve the form, and use it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="save each step there")
    pictures = parser.parse_args().pictures
    if not find_chromium():
        print(f"The form was not checked. {NO_CHROMIUM}")
        return int(os.environ.get("CROSSOVER_KRON_REQUIRE_BROWSER") == "1")
    expect.set_options(timeout=90_000)
    with tempfile.TemporaryDirectory() as name:
        (scratch := (folder := Path(name)) / "server").mkdir()
        write_files(folder)
        with served(scratch) as address, new_page(address.partition("?")[0]) as page:
            page.set_default_timeout(90_000)
            check_token(page, address)
            page.goto(address)
            fill_in(page, folder, lambda step: save_picture(page, pictures, step))
            check_results(page, folder)
            kept = [x for x in scratch.rglob("*") if x.suffix in (".xlsx", ".docx", ".html")]
            assert not kept, f"The server kept {kept}."
    print("form: needs its token, refuses a bad file, and its downloads and Python agree")
    return 0


if __name__ == "__main__":
    sys.exit(main())
