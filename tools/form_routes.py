"""The routes through the form, as a user takes them in a browser. All the trials are simulated."""

import html
import re
import runpy
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from typing import Any

import docx
import numpy as np
import openpyxl
import pandas as pd
from PIL import Image, ImageOps
from playwright.sync_api import Locator, Page, expect

import crossover_kron as ck

HEADER = {"subject": "ID", "period": "Visit", "time": "Minute", "treatment": "Drug"}
NO_CARRYOVER = "no, the washout rules it out"
WIDTHS = {"desktop": 1100, "tablet": 768}


@dataclass
class User:
    """Someone at the form, with a folder of files. `pictures` is where to save what they see."""

    page: Page
    folder: Path
    pictures: Path | None

    def wait(self) -> None:
        """Wait until the form has dealt with all that was done, as a person would."""
        answers = self.page.locator(".ck-pong")
        for _ in range(2):  # the first answer may be to the page's own, earlier question
            before = answers.text_content() or ""
            self.page.locator(".ck-ping").dispatch_event("click")
            expect(answers).not_to_have_text(before)

    def field(self, title: str) -> Locator:
        """Return the field on view that has a title: its control, its help and its error."""
        titled = self.page.get_by_text(title, exact=True)
        return self.page.locator(".ck-field:visible").filter(has=titled)

    def choose(self, title: str, entry: str | list[str]) -> None:
        """Pick from a menu."""
        self.wait()
        self.field(title).locator("select").select_option(entry)

    def type(self, title: str, text: str) -> None:
        """Type in a field, and leave it."""
        self.wait()
        (box := self.field(title).locator("input")).fill(text)
        box.blur()

    def tick(self, *names: str) -> None:
        """Tick some columns."""
        for name in names:
            self.wait()
            self.page.get_by_role("checkbox", name=name).check()

    def press(self, name: str) -> None:
        """Press a button."""
        self.wait()
        self.page.get_by_role("button", name=name).click()

    def do(self, task: str) -> None:
        """Answer the first question."""
        self.wait()
        self.page.get_by_role("radio", name=task).check()

    def upload(
        self, name: str, table: pd.DataFrame | None = None, button: str = "Choose a file"
    ) -> None:
        """Choose a file. If a table is given, it is saved under that name first, and awaited."""
        if table is not None:
            table.to_csv(self.folder / name, index=False)
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(self.folder / name)
        if table is not None:
            self.sees(name)

    def download(self, link: str) -> Path:
        """Follow a link, and save its file."""
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=link).click()
        download.value.save_as(file := self.folder / download.value.suggested_filename)
        return file

    def sees(self, text: str | re.Pattern[str]) -> None:
        """Wait until some words are on view."""
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    def confirm(self) -> None:
        """Confirm the columns."""
        self.press("These columns are right")
        self.sees("3. The question")

    def analyse(self) -> Any:
        """Analyse, and return what the Python on the page gives. Its lead must be the page's."""
        self.press("Analyse")
        self.wait()
        return self.result()

    def result(self) -> Any:
        """Wait for the report, and run the Python that comes with it."""
        expect(self.page.get_by_role("link", name="Download HTML")).to_be_visible()
        (script := self.folder / "shown.py").write_text(
            self.page.locator(".ck-form pre:visible").inner_text(), "utf-8"
        )
        with chdir(self.folder), redirect_stdout(printed := StringIO()):
            analysis = runpy.run_path(str(script))["analysis"]
        lead = self.page.locator(".ck-lead").first.inner_text()
        assert "".join(lead.split()) in "".join(printed.getvalue().split()), lead
        return analysis

    def look(self, name: str) -> None:
        """At each width, check that the form fits, and save it as a picture."""
        form = self.page.locator(".ck-form")
        for device, width in WIDTHS.items() if self.pictures else [("tablet", WIDTHS["tablet"])]:
            self.page.set_viewport_size({"width": width, "height": 900})
            assert form.evaluate("form => form.scrollWidth <= form.clientWidth + 1"), name
            if self.pictures:
                height = form.evaluate("form => form.offsetHeight")
                self.page.set_viewport_size({"width": width, "height": height + 200})
                form.screenshot(path=self.pictures / f"{name}_{device}.png")
        if self.pictures and name == "columns":
            picture = Image.open(self.pictures / "columns_desktop.png").convert("RGB")
            picture = ImageOps.expand(ImageOps.expand(picture, 24, "white"), 8, "#999")
            picture.quantize(128).save(self.pictures / "form.png", optimize=True)


def same(found: Any, direct: Any) -> None:
    """Hold one analysis's estimates and intervals to another's."""
    a, b = (getattr(x, "contrasts", x)[["estimate", "lower", "upper"]] for x in (found, direct))
    np.testing.assert_allclose(a, b, rtol=1e-6)


def small_trial(times: list[int]) -> pd.DataFrame:
    """Simulate an AB/BA trial in which the effect of B grows."""
    effects: dict[str, Any] = {"A": 0, "B": np.linspace(0, 6, len(times))}
    scenario = ck.Scenario("ab/ba", effects, times=times, mean=90, sd=3, rho=0.4)
    data = ck.simulate_trial(scenario, 12, seed=1).round(2).astype({"treatment": str})
    return data[["subject", "period", "treatment", "time", "y"]]


def plain_route(user: User) -> None:
    """Go from a workbook to the downloads, with a mistake in the file and two in the choices."""
    page, folder = user.page, user.folder
    with pd.ExcelWriter(folder / "simulated.xlsx") as book:
        about = pd.DataFrame({"item": ["source"], "note": ["simulated"]})
        about.to_excel(book, sheet_name="About", index=False)
        trial = ck.example_trial().rename(columns=HEADER)
        trial.to_excel(book, sheet_name="Readings", index=False, startrow=2)
    (folder / "broken.xlsx").write_bytes((folder / "simulated.xlsx").read_bytes()[:2000])
    user.sees("What do you want to do?")
    user.look("empty")
    user.upload("broken.xlsx")
    user.sees("broken.xlsx: It could not be opened")
    user.look("bad_file")

    user.upload("simulated.xlsx")
    user.sees("sheet “Readings”")
    expect(page.get_by_alt_text("The design")).to_be_visible()
    for role, name in HEADER.items():
        expect(user.field(role.capitalize()).locator("select")).to_have_value(name)
    expect(page.get_by_text("3. The question")).to_be_hidden()
    user.look("columns")

    user.confirm()
    user.press("Analyse")
    expect(user.field("Carry-over").locator(".ck-error")).to_contain_text("could still act")
    user.choose("Carry-over", "yes, in the next period")
    page.get_by_text("Options for the question").click()
    user.choose("Compare only with", "A")
    user.type("Significance level", "5")
    user.press("Analyse")
    expect(user.field("Significance level").locator(".ck-error")).to_contain_text("between 0 and")
    assert not re.search(r"\w=|[a-z]_[a-z]", page.locator(".ck-form").inner_text())
    user.look("bad_option")

    user.type("Significance level", "0.1")
    expect(page.locator(".ck-error")).to_have_count(0)
    direct = ck.analyse(ck.example_trial(), "pressure", control="A", alpha=0.1)
    same(user.analyse(), direct)
    user.look("report")
    lead = page.locator(".ck-lead").first.inner_text()
    paragraphs = docx.Document(str(user.download("Download Word"))).paragraphs
    assert lead in [paragraph.text.replace("\N{MINUS SIGN}", "-") for paragraph in paragraphs]
    sheets = pd.read_excel(
        user.download("Download Excel"), None, header=None, engine="openpyxl"
    ).values()
    cells = [x for sheet in sheets for x in sheet.to_numpy().ravel() if isinstance(x, float)]
    assert all(np.isclose(cells, x, rtol=1e-9, atol=0).any() for x in direct.contrasts["lower"])
    assert lead in html.unescape(user.download("Download HTML").read_text("utf-8"))


def wide_sheets(user: User) -> None:
    """Read times in two units, times in words, and a column for each treatment."""
    data = small_trial([0, 30, 60, 120])
    wide = data.pivot(index=["subject", "period", "treatment"], columns="time", values="y")
    user.upload("units.csv", wide.set_axis(["0 min", "30 min", "1 h", "2 h"], axis=1).reset_index())
    user.confirm()
    expect(user.field("Before the dose").locator("select")).to_have_values(["time 0"])
    user.choose("Carry-over", NO_CARRYOVER)
    user.look("wide_units")
    same(user.analyse(), ck.analyse(data, "y", baseline=[0], carryover=None))

    user.upload(
        "words.csv",
        wide[[60, 30, 120]].set_axis(["Noon", "Morning", "Evening"], axis=1).reset_index(),
    )
    user.sees("out of date")
    user.choose("Layout", "a column for each time")
    user.tick("Noon", "Morning")
    user.sees("Left out of this outcome: 'Evening'")
    user.tick("Evening")
    user.page.get_by_title("Move Morning up").click()
    expect(user.page.locator(".ck-picker")).to_contain_text(
        re.compile("Morning.*Noon.*Evening", re.DOTALL)
    )
    user.look("wide_words")

    last = data.query("time == 120").replace({"treatment": {"A": "Placebo", "B": "Drug"}})
    order = last.query("period == 1").set_index("subject")["treatment"] + " first"
    user.upload(
        "orders.csv",
        last.pivot(index="subject", columns="treatment", values="y")
        .assign(order=order)
        .reset_index(),
    )
    user.choose("Layout", "a column for each treatment")
    user.tick("Drug", "Placebo")
    user.choose("Sequence", "order")
    user.choose("Period", "(from the sequence)")
    user.sees("Subjects: 12. Periods: 2.")
    user.confirm()
    user.choose("Carry-over", NO_CARRYOVER)
    user.look("wide_orders")
    same(
        user.analyse(),
        ck.analyse(last.drop(columns="time"), "y", reference="Placebo", carryover=None),
    )


def corrections_and_plans(user: User) -> None:
    """Keep corrections, give each outcome its kind, and bring it all back after a reload."""
    data, rng = (
        small_trial([1, 2]).query("time == 2").drop(columns="time"),
        np.random.default_rng(0),
    )
    user.upload(
        "sides.csv", data.rename(columns={"period": "side"}).replace({"side": {1: "L", 2: "R"}})
    )
    expect(user.field("Period").locator("select")).to_have_value("(none)")

    data["sick"] = rng.choice(["yes", "no"], len(data))
    typed = data.replace({"period": {1: "wet", 2: "dry"}})
    typed.loc[data.index[3], "y"] = -999
    with pd.ExcelWriter(user.folder / "two.xlsx") as book:
        for name in ("pressure", "crp"):
            typed.to_excel(book, sheet_name=name, index=False)
    user.upload("two.xlsx")
    user.sees("sheet “pressure”")
    user.confirm()
    user.choose("Outcomes", "y")
    user.type("Units", "mmHg")
    user.choose("Sheet", "crp")
    user.sees("sheet “crp”")
    user.type("Period order", "dry, wet")
    user.page.get_by_text("If the file is misread").click()
    user.type("Missing values", "-999")
    expect(user.page.locator(".ck-rows").first).not_to_contain_text("-999")
    expect(user.field("Period order").locator("input")).to_have_value("dry, wet")
    user.confirm()
    user.choose("Outcomes", ["y", "sick"])
    expect(user.field("Kind").last.locator("select")).to_have_value("yes or no, or a proportion")
    expect(user.field("Units").first.locator("input")).to_have_value("")
    user.choose("Carry-over", NO_CARRYOVER)
    user.look("outcomes")
    right = data.drop(index=data.index[3]).assign(period=3 - data["period"])
    found = user.analyse()
    same(found.contrasts[:1], ck.analyse(right, "y", carryover=None))

    plan = user.download("Save these choices as a plan")
    user.page.reload()
    user.upload(plan.name, button="Load a saved plan")
    user.sees("Now choose the trial's file")
    user.upload("two.xlsx")
    user.sees("These choices are from the plan")
    same(user.analyse(), found)


def bioequivalence(user: User) -> None:
    """Go from concentrations to the verdict."""
    data = small_trial([0, 1, 2, 4]).replace({"treatment": {"A": "R", "B": "T"}})
    data["y"] *= data["time"].map({0: 0, 1: 1, 2: 0.6, 4: 0.2})
    user.do("Test bioequivalence")
    user.upload("concentrations.csv", data)
    user.confirm()
    same(user.analyse(), ck.bioequivalence(data, "y", summary=["auc", "max"]))
    user.look("bioequivalence")


def before_the_trial(user: User) -> None:
    """Plan a trial, randomise it, fill in its sheet, and try the example."""
    user.do("Plan a trial")
    user.type("Difference", "5")
    user.type("Standard deviation", "5")
    user.choose("Carry-over", NO_CARRYOVER)
    user.sees("18 subjects must finish")
    user.look("planning")

    user.do("Randomise the subjects")
    user.type("Seed", "4")
    user.type("Subjects", "8")
    user.sees(re.compile("n_subjects=8, seed=4"))
    user.look("randomising")
    book = openpyxl.load_workbook(sheet := user.download("Download an empty data sheet"))
    data = ck.randomise("ab/ba", 8, 4).assign(result=np.random.default_rng(0).normal(size=16))
    for row, value in enumerate(data["result"], start=2):
        book.worksheets[0].cell(row, 5, value)
    book.save(sheet)
    user.do("Analyse a trial")
    user.upload(sheet.name)
    user.sees(sheet.name)
    user.confirm()
    user.choose("Carry-over", NO_CARRYOVER)
    same(user.analyse(), ck.analyse(data, "result", carryover=None))

    assert len(ck.read_trial(user.download("a sheet that shows the layout"))) == len(
        ck.example_trial()
    )
    user.press("Try a simulated example")
    user.sees("This is a simulated trial")
    same(user.result(), ck.analyse(ck.example_trial(), "pressure"))
    user.look("example")


def too_large_for_jupyter(user: User) -> None:
    """Refuse a file that Jupyter would drop, and take the next one."""
    user.upload("first.csv", data := small_trial([1, 2]))
    user.confirm()
    user.choose("Carry-over", NO_CARRYOVER)
    user.analyse()
    (user.folder / "large.csv").write_bytes(b"1,2\n" * 3_000_000)
    user.upload("large.csv")
    user.sees("That file is over 10 MB")
    user.sees("out of date")
    user.look("too_large")
    user.upload("next.csv", data)


ROUTES = [plain_route, wide_sheets, corrections_and_plans, bioequivalence, before_the_trial]
