"""The report as its reader meets it: in Chromium, opened from a file."""

import json
import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from PIL import Image

from qkpbench.analysis import report
from qkpbench.analysis.data import Data
from qkpbench.analysis.files import CAPTIONS, files_of_plot
from qkpbench.analysis.outputs.overview import write_overview
from qkpbench.analysis.outputs.tables import write_tables
from qkpbench.analysis.plots import PLOTS
from qkpbench.analysis.typeset.sheet import Field, Sheet
from qkpbench.core.atomic import write_text
from tests.analysis.made_up import grid, run, write_experiment

sync_api = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")

DESK, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 667}
PAPER = {"width": 718, "height": 1000}  # A4, within the margins of a browser
ODD = "50%25 of #1? é & 'x'"
GUARANTEES = {
    "taylor": (1 / 4, 2 / 5),
    "taylor[refined=true]": (1 / 4, 2 / 7),
    "taylor[sampled=true]": (1 / 4, 1 / 4),
    "taylor[dks=exact]": (0, 0),
    "taylor[dks=fkp]": (1 / 3, 1 / 2),
    "taylor[dks=degree]": (1 / 2, 2 / 3),
}
# Each column in its right order.
SORTED = {
    "Label": ["a[e=1e-05]", "a[e=0.05]", "a[e=0.1]", "a[e=2]", "a[e=10]", "b"],
    "Epsilon": ["1e-05", "0.05", "0.1", "0.2", "0.3", "2"],
    "Ratio": ["1.000", "≥1.000", "<1.001", "1.001", "10.000", "∞"],
    "Value": ["-3", "≈9", "10*", "9007199254740992", "9007199254740993†", "–"],
    "Hits": ["0/4", "2/10", "1/4", "5/10", "3/4", "4/4"],
}


def shuffled_sheet():
    label, *others = (
        Field(name, [*(cells[row] for row in (3, 5, 4, 2, 1, 0)), "0"], name not in ("Label", "Epsilon"))
        for name, cells in SORTED.items()
    )
    return Sheet([label], others, has_footer=True)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    results = tmp_path_factory.mktemp("results")
    main = grid([*GUARANTEES, "greedy"], ["random", "dks", "qkplib"], (60, 100, 1000), graphs=2)
    for row in main:
        if row["solver"] in GUARANTEES:
            alpha, exponent = GUARANTEES[row["solver"]]
            row |= {"alpha": alpha, "theory_exponent": exponent, "theory_kind": "guarantee"}
            row |= {"method": "taylor", "proved_factor": 9, "branch": "5.1", "detail.parts_5.1": 1}
            row |= {"guaranteed": row["n"] < 1000 or row["series"] != "dks", "message": "no time"}
    odd = grid(["mine", f"rival {ODD}"], ["files"], [60])
    odd.append(run("mine", 3, n=60, status="error", message="no", log="logs/1.txt"))
    study = {}
    for name, rows in (("main", main), (ODD, odd)):
        folder = write_experiment(results / name, rows, description=f"About {name}.")
        (folder / "plots").mkdir()
        study[name], captions = Data.read(folder), {}
        for plot in (PLOTS["ratio"], PLOTS["time"]):
            for file in files_of_plot(plot.name):
                Image.new("1", (954, 700)).save(folder / file)  # of a plot's size, and much quicker to draw
            remarks = list(plot.remarks(study[name]))
            captions[plot.name] = {"title": plot.title, "caption": plot.caption, "remarks": remarks}
        write_text(json.dumps(captions), folder / CAPTIONS)
    write_tables(Data.read(results / ODD), results / ODD)
    write_text("no", results / ODD / "logs/1.txt")
    overview = write_overview(study, results / "overview") | {"summary": shuffled_sheet()}
    report.write(study, overview, results / "report.html")
    return (results / "report.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page(offline=True)


@pytest.fixture
def page(tab, address):
    """The report at its first page. It must raise no error, and load nothing beside itself."""
    tab.set_viewport_size(DESK)
    tab.emulate_media(media="screen")
    tab.goto(f"{address}#")  # with a fragment, the tab does not load the file again
    wait_for_page(tab, "Summary")
    yield tab
    assert tab.page_errors() == []
    assert {request.url for request in tab.requests()} <= {address}


def shown_pages(page):
    return [title.split()[0] for title in page.locator(".page:visible > h2").all_text_contents()]


def wait_for_page(page, title):
    page.locator(".page:visible > h2", has_text=title).wait_for(state="attached")
    assert len(shown_pages(page)) == 1


def boxes(locator):
    return locator.evaluate_all("all => all.map(each => each.getBoundingClientRect().toJSON())")


def test_the_first_screen_has_the_answers(page):
    assert shown_pages(page) == ["Summary"]
    verdict = page.locator("#summary .finding")
    first, second, third = verdict.all_text_contents()
    assert first == "No run of taylor broke its proved factor (18 runs checked)."
    assert second == "Of 18 runs, none lies above the curve n^0.4."
    assert third == "The mean ratio does not grow with n."
    assert verdict.locator("sup").count() == 1
    terms = page.locator("#summary dfn")
    assert {"quadratic knapsack problem", "ratio", "curve", "proved factor"} <= set(terms.all_inner_texts())
    assert boxes(verdict)[-1]["bottom"] < boxes(terms)[0]["top"] < boxes(terms)[-1]["bottom"] < DESK["height"]
    assert page.locator("#summary .solvers tbody tr").count() == 9


def test_a_solvers_row_leads_to_the_runs_that_lost_their_guarantee(page):
    alert = page.locator("#summary .solvers .alert").first
    assert "2 runs lost the guarantee: no time" in alert.inner_text()
    alert.locator("a").click()
    row = page.locator("details:target tbody tr").first
    assert row.locator("td").all_inner_texts() == ["dks(n=1000, seed=0)", "taylor", "0", "0", "no time"]


def test_back_from_a_plot_restores_the_rows_and_the_place(browser, address):
    page = browser.new_page(offline=True, viewport=DESK)
    page.goto(f"{address}#experiment/main")
    table = page.locator('[id="experiment/main/table/summary"]')
    table.locator("summary").click(position={"x": 5, "y": 5})
    table.locator("input").fill("greedy")
    table.locator("th button").get_by_text("n", exact=True).click()
    rows, place = table.locator("tbody tr:visible").all_inner_texts(), boxes(table)
    assert len(rows) == 9
    for link in ("ratio", "ratio_vs_n.png"):  # within the page, and out of it
        page.locator("a:visible").get_by_text(link, exact=True).dispatch_event("click")
        page.wait_for_url(f"**/{link}")
        page.go_back()
        page.wait_for_function("scrollY > 500")
        assert (table.locator("tbody tr:visible").all_inner_texts(), boxes(table)) == (rows, place)
    page.close()


def test_links_lead_to_one_page_and_back(page, address):
    page.locator("header a", has_text="50%").click()
    wait_for_page(page, ODD)
    assert page.locator(".description:visible").inner_text() == f"About {ODD}."
    page.locator(".contents:visible a", has_text="per_instance").click()
    page.locator("details:target table").wait_for()
    deep_link = page.url
    page.go_back()
    page.go_back()
    wait_for_page(page, "Summary")

    page.locator("#summary .solvers tr", has_text="rival").locator("a").click()
    wait_for_page(page, "Worst instances")
    assert "make files-60" in page.locator("article:target").inner_text()
    assert 0 < boxes(page.locator("article:target"))[0]["top"] < DESK["height"] - 100

    page.goto(deep_link)
    page.reload()
    wait_for_page(page, ODD)
    assert 0 < boxes(page.locator("details:target table:visible"))[0]["top"] < DESK["height"]
    page.goto(f"{address}#gone")
    wait_for_page(page, "Summary")


def test_every_link_resolves(page):
    links = page.evaluate("[...document.links].map(link => [link.getAttribute('href'), link.href])")
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    assert len(set(ids)) == len(ids)
    assert {given[1:] for given, _ in links if given.startswith("#")} <= set(ids)
    files = {Path(url2pathname(urlparse(url).path)) for given, url in links if not given.startswith("#")}
    assert all(file.is_file() for file in files)
    assert {file.suffix for file in files if ODD in file.parts} >= {".csv", ".md", ".tex", ".pdf", ".txt"}


def test_columns_sort_by_number(page):
    table = page.locator('[id="summary/table/summary"]')
    for place, (name, column) in enumerate(SORTED.items(), start=1):
        filled = [cell for cell in column if cell != "–"]
        last = [*column[len(filled) :], "0"]  # a cell without a figure, and the footer
        for order in (filled, filled[::-1]):
            table.locator("th button", has_text=name).dispatch_event("click")
            assert table.locator(f"td:nth-child({place})").all_text_contents() == order + last


def test_a_long_wide_table_filters_and_keeps_its_row_names(page, address):
    page.goto(f"{address}#experiment/main/table/summary")
    table = page.locator("details:target")
    table.locator("input").fill("QKPlib taylor[dks=fkp] 100")
    assert table.locator("tbody .key:visible").all_inner_texts() == ["qkplib", "taylor[dks=fkp]", "100"]
    assert table.locator("output").inner_text() == "1 of 63 rows"
    counts = {
        "n=100": 21,
        "n = 1,000": 21,
        "1,000": 21,
        "qkplib, greedy": 3,
        "dks=fkp,n=60": 3,
        "n=10": 0,
        "": 63,
    }
    for text, count in counts.items():
        table.locator("input").fill(text)
        assert table.locator("tbody tr:visible").count() == count, text

    page.goto(f"{address}#experiment/main/table/per_instance")
    table.get_by_text("The table scrolls sideways").wait_for()
    cells = table.locator("tbody tr").first.locator("td")
    before = boxes(cells)
    table.locator(".scroll").evaluate("box => box.scrollTo(500, 0)")
    moved = [round(old["left"] - new["left"]) for old, new in zip(before, boxes(cells), strict=True)]
    assert moved[:4] == [0, 0, 500, 500]


def test_a_plot_enlarges(page):
    plot = page.locator("#summary img")
    plot.click()
    enlarged = page.locator("dialog img")
    assert enlarged.get_attribute("src") == plot.get_attribute("src")
    assert boxes(enlarged)[0]["width"] > 1.5 * boxes(plot)[0]["width"]
    page.keyboard.press("Escape")
    enlarged.wait_for(state="hidden")


@pytest.mark.parametrize(("screen", "least_width"), [(DESK, 560), (PHONE, 330)])
def test_every_page_fits_the_screen(page, screen, least_width):
    page.set_viewport_size(screen)
    for link in page.locator("header a").all():
        link.click()
        wait_for_page(page, link.inner_text())
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
        assert all(box["width"] >= least_width for box in boxes(page.locator("figure img:visible")))
        pinned = boxes(page.locator(".pinned th.key:visible"))
        assert all(box["right"] < 0.55 * screen["width"] for box in pinned)
        if screen == DESK:
            # These two have several columns for each solver, so they may have to scroll.
            tables = page.locator('details:not([id$="/paper"], [id$="/per_instance"]) table:visible')
            assert all(box["right"] <= DESK["width"] for box in boxes(tables))


def test_a_printout_has_everything(page):
    page.emulate_media(media="print")
    page.set_viewport_size(PAPER)
    tables, wide = page.locator("table").count(), page.locator('[id="experiment/main/table/per_instance"]')
    figures = wide.locator("tbody tr:first-child td:not(.key)").all_text_contents()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(shown_pages(page)) == 4
    assert page.locator("details:not(:has(table:visible)) table").count() == 0
    assert all(box["right"] <= PAPER["width"] for box in boxes(page.locator("table:visible")))
    assert wide.locator("tbody tr:first-child td:not(.key):visible").all_text_contents() == figures
    assert wide.locator("th.group:visible").all_text_contents() == [*GUARANTEES, "greedy"]
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("table:visible").count() < page.locator("table").count() == tables


def test_all_is_readable_without_scripts(browser, address):
    page = browser.new_page(java_script_enabled=False)
    page.goto(address)
    assert shown_pages(page) == ["Summary", "main", "50%25", "Worst"]
    assert page.locator(".filter:visible").count() == 0
    page.close()
