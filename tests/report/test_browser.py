"""The report in headless Chromium: the one named by WORKBENCH_CHROMIUM, or else one on PATH."""

import os
import re
import shutil

import pytest

from workbench.report.run.run_report import write_report

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("WORKBENCH_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        pytest.skip("needs Chromium: put it on PATH, or set WORKBENCH_CHROMIUM to its path")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it logs an error or asks for anything outside itself."""
    page, faults, requests, opened = browser.new_page(), [], [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))

    def go(path, width=1200):
        opened.append(path.as_uri())
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(opened[-1])
        return page

    yield go
    page.close()
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == opened


@pytest.fixture(scope="module")
def regional_page(many_regions, tmp_path_factory):
    return write_report(many_regions(14), tmp_path_factory.mktemp("page"))


def test_figures_load_and_nothing_spills_off_a_phone(visit, one_run, regional_page, awkward):
    for path in (regional_page, one_run.folder / "report.html"):
        page = visit(path, 360)
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.evaluate(
            "document.images.length >= 3 && [...document.images].every(i => i.naturalWidth && i.alt)"
        )
    assert page.inner_text("h1") == awkward


def test_columns_sort_by_value_with_absent_cells_last(visit, regional_page):
    table = visit(regional_page).locator("table.sortable").first

    def sorted_by(heading):
        table.get_by_role("button", name=heading).click()
        return table.locator("td:first-child").all_inner_texts()

    rising, falling = sorted_by("95% interval"), sorted_by("95% interval")
    assert rising[0].startswith("<img") and rising[-3] == falling[0] == "Sleman"
    assert set(rising[-2:]) == set(falling[-2:]) == {"District 0", "District 1"}
    assert sorted_by("P(R₀ < 1)")[0] == "Sleman"
    assert sorted_by("Region")[-4:] == ["District 8", "District 9", "District 10", "Sleman"]


def test_a_regions_name_opens_its_fit(visit, regional_page):
    page = visit(regional_page)
    sketch = page.locator("#region-3 svg")
    assert not sketch.is_visible()
    page.get_by_role("link", name="Sleman").click()
    assert sketch.is_visible() and "Sleman" in page.inner_text("#region-3 summary")


def test_print_unfolds_the_details_and_fits_the_paper(visit, one_run):
    page = visit(one_run.folder / "report.html", 658)  # the text width of A4
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.get_by_text("Mathematical Biosciences").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 658
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 20
