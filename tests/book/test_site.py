"""The built book, in a real browser."""

import functools
import io
import itertools
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
import unicodedata
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlparse

import psutil
import pytest
from helpers import COMMAND, ROOT, run
from notebooks import RAW_ROLE, ZERO_ERROR
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

import gkpcore
from gkpcore import DisplacementNoise, Lattice
from gkpcore.book import advise, missing_db
from gkpcore.book.machinery import notebooks as chapters
from gkpcore.book.studies import data, rare_data

PAGES = re.findall(r"book/(\w+)", (ROOT / "_toc.yml").read_text())
BROWSER = next(filter(None, map(shutil.which, ["google-chrome", "chromium", "chromium-browser"])), None)
LAPTOP = {"width": 1280, "height": 800}
BUILT = os.environ.get("GKPCORE_BUILT_BOOK")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (BROWSER or BUILT), reason="Chromium is not installed"),
]


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if BUILT:
        return Path(BUILT)
    out = tmp_path_factory.mktemp("book")
    result = run("book", "--out", out)
    assert result.returncode == 0, result.stderr
    subprocess.run([sys.executable, ROOT / "tools/print_book.py", out], check=True)
    return out


@pytest.fixture(scope="module")
def origin(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-quic"])


@pytest.fixture
def page(browser, origin):
    """A phone-sized page that blocks other hosts, and fails on them, a missing file or a script error."""
    page, faults = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.route(
        lambda url: not url.startswith(origin),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    page.on(
        "response",
        lambda response: (
            response.status >= 400 and "favicon" not in response.url and faults.append(response.url)
        ),
    )
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    page.close()
    assert faults == []


@pytest.mark.parametrize("name", PAGES)
def test_page_is_whole(name, page, origin, folder):
    page.goto(f"{origin}{name}.html")
    if page.locator(".math").count():
        page.wait_for_function(
            "[...document.querySelectorAll('.math')].every(e => e.querySelector('mjx-container'))"
        )
    assert page.locator("mjx-merror, .problematic, .output.stderr, .output.traceback").count() == 0
    assert page.evaluate(
        "[...document.querySelectorAll('article img')].every(i => i.naturalWidth > 0 && i.alt.length > 20 "
        "&& !i.alt.endsWith('.png'))"
    )
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    prose = page.evaluate(
        "() => { const copy = document.querySelector('article').cloneNode(true);"
        "copy.querySelectorAll('pre, code, script, mjx-container').forEach(e => e.remove()); return "
        "copy.textContent }"
    )
    assert not re.search(r"\$|\\[A-Za-z(\[]|\{glue|Traceback|\bnan\b", prose)
    assert not RAW_ROLE.search(page.inner_text("article")) and "answer appears here" not in prose
    assert "Type:" not in prose and not ZERO_ERROR.search(prose)
    assert f"gkpcore {gkpcore.__version__}" in page.inner_text("footer.bd-footer-content")
    assert page.evaluate(
        "[...document.querySelectorAll('.gkp-table')].every(e => e.scrollWidth <= e.clientWidth + 1)"
    )
    assert str(ROOT) not in page.content()
    for link in set(page.evaluate("[...document.querySelectorAll('a[href]')].map(a => a.href)")):
        if link.startswith(origin):
            url = urlparse(link)
            target = (folder / unquote(url.path[1:])).read_bytes()
            assert not url.fragment or f'id="{unquote(url.fragment)}"'.encode() in target, link

    page.set_viewport_size(LAPTOP)
    page.wait_for_function("document.getAnimations().length === 0")  # The sidebar slides in.
    clipped = page.evaluate(
        "() => { document.querySelectorAll('article details').forEach(e => e.open = true);"
        "return [...document.querySelectorAll('article pre, article .highlight, .gkp-table')]"
        ".filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent.slice(0, 80)) }"
    )
    assert clipped == []


def test_a_downloaded_notebook_has_its_answer_and_no_raw_role(folder):
    for name in chapters.chapters():
        notebook = json.loads((folder / f"_sources/{name}.ipynb").read_text(encoding="utf-8"))
        (opening,) = (cell for cell in notebook["cells"] if "answer" in cell["metadata"].get("tags", ()))
        assert "answer appears here" not in "".join(opening["outputs"][0]["data"]["text/markdown"])
        assert not RAW_ROLE.search(re.sub(r"<script>.*?</script>", "", json.dumps(notebook)))


def test_the_first_screen_holds_the_answer_the_figure_and_the_table(page, origin):
    page.set_viewport_size(LAPTOP)
    page.goto(f"{origin}index.html")
    page.wait_for_selector("mjx-container")
    for selector in ".tag_answer", ".tag_lead img", "article table":
        box = page.locator(selector).first.bounding_box()
        assert box["y"] + box["height"] <= LAPTOP["height"], selector
    assert "effect is real" in page.inner_text(".tag_answer")


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("name", ["lattices", "error_rates", "side_information"])
def test_a_click_enlarges_a_figure(name, width, page, origin):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(f"{origin}{name}.html")
    before = page.locator(".cell_output img").first.bounding_box()["width"]
    page.click(".cell_output img")
    assert page.locator("dialog.gkp-enlarged img").bounding_box()["width"] >= max(900, 1.2 * before)
    page.keyboard.press("Escape")
    assert not page.locator("dialog.gkp-enlarged").is_visible()


def test_an_executed_chapter_reads_cleanly_in_jupyterlab(browser, folder, tmp_path):
    copies = tmp_path / "lab"
    copies.mkdir()
    shutil.copyfile(folder / "_sources/thresholds.ipynb", copies / "thresholds.ipynb")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    server = {"ip": "127.0.0.1", "port": port, "port_retries": 0, "allow_root": True}
    offline = {"open_browser": False, "news_url": None, "extension_manager": "readonly"}
    offline["check_for_updates_class"] = "jupyterlab.NeverCheckForUpdate"
    settings = {"ServerApp": server, "LabApp": offline, "IdentityProvider": {"token": "test"}}
    (tmp_path / "jupyter_server_config.json").write_text(json.dumps(settings))
    homes = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"), str(tmp_path))
    lab = psutil.Popen([*COMMAND, "lab", "--out", str(copies)], env=os.environ | homes)
    page = browser.new_page(viewport={"width": 1280, "height": 6000})  # Tall, since it draws only what shows.
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0 or lab.poll() is not None:
                    break
            time.sleep(0.2)
        page.goto(f"http://127.0.0.1:{port}/lab/tree/thresholds.ipynb?token=test")
        page.wait_for_selector(".jp-OutputArea .gkp-check", timeout=120_000)
        page.wait_for_selector(".jp-OutputArea mjx-container")
        text = page.inner_text(".jp-Notebook:visible")
        assert "the curves of every squeezed lattice" in text and "curve_fit" in text
        assert not RAW_ROLE.search(text) and "chapter.conclude" not in text and "**Squeezing" not in text
        assert page.locator(".jp-OutputArea img").count() == 2
        assert (copies / "glossary.md").exists()
    finally:
        page.close()
        for process in [*lab.children(recursive=True), lab]:
            process.kill()


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize(
    ("name", "selector"),
    [("thresholds", ".gkp-caption"), ("thresholds", ".gkp-table td"), ("explorer", ".gkp-explorer label")],
)
def test_text_stands_out_from_its_background(theme, name, selector, page, origin):
    page.emulate_media(color_scheme=theme)
    page.goto(f"{origin}{name}.html")
    colours = page.locator(selector).first.evaluate(
        "e => { const ink = getComputedStyle(e).color;"
        "while (getComputedStyle(e).backgroundColor == 'rgba(0, 0, 0, 0)') e = e.parentElement;"
        "return [ink, getComputedStyle(e).backgroundColor] }"
    )
    dark, light = sorted((sum(map(int, re.findall(r"\d+", c)[:3])) / 765) ** 2.2 + 0.05 for c in colours)
    assert light / dark > 4.5  # The contrast that WCAG asks of body text.


def test_search_works_offline(page, origin):
    page.goto(f"{origin}search.html?q=Voronoi")
    page.wait_for_selector("ul.search a[href*='lattices']")
    assert page.locator("ul.search li").count() > 1


def test_a_figures_data_can_be_downloaded(page, origin):
    page.goto(f"{origin}error_rates.html")
    with page.expect_download() as download:
        page.click("a[download='figure-5-data.csv']")
    assert download.value.path().read_text(encoding="utf-8-sig").startswith("sigma,d,r,")


def test_the_explorer_opens_on_its_plot_and_follows_its_controls(page, origin):
    page.set_viewport_size(LAPTOP)
    page.goto(f"{origin}explorer.html")
    box = page.locator(".gkp-curves").bounding_box()
    assert box["y"] + box["height"] <= LAPTOP["height"]
    assert page.locator(".gkp-explorer form").count() == page.locator(".gkp-threshold").count() == 1

    page.select_option("[name=info]", label="the paper's mapping, side information")
    for d in 13, 17, 21:
        page.uncheck(f"[name=d{d}]")
    stats = data.counts(r=2, d=9, side_info=True, seed=1)
    assert page.locator(".gkp-point").count() == len(stats)
    page.locator(".gkp-point").last.hover()
    assert f"{stats[-1].errors:,} failures in {stats[-1].shots:,} shots" in page.inner_text(".gkp-readout")
    page.check("[name=zoom]")
    assert 5 <= page.locator(".gkp-point").count() < len(stats) / 2
    page.uncheck("[name=zoom]")

    page.check("[name=log]")
    page.locator(".gkp-rare").first.focus()
    (rate,) = rare_data.rare_rates(sigma=0.3, d=5, r=2, side_info=True, seed=1).values()
    assert f"{rate.value:.1e}"[:2] in page.inner_text(".gkp-readout")

    page.select_option("[name=code]", "rotated")
    assert "side information" in page.input_value("[name=info]") and not page.inner_text(".gkp-notice")
    page.select_option("[name=info]", label="the paper's mapping")
    page.select_option("[name=r]", "4")
    assert page.locator("[name=d33]").is_checked()
    page.fill("[name=sigma]", "0.5")
    y = DisplacementNoise(Lattice.rectangular(4), 0.5).qubit_probabilities()[2]
    assert f"Y {y:.2f}" in page.inner_text(".gkp-bias")


def test_the_explorer_keeps_its_view_through_a_reload_and_back(page, origin):
    def view():
        menus = [page.input_value(f"[name={name}]") for name in ("code", "info", "r", "sigma")]
        return menus, page.is_checked("[name=d13]"), page.inner_html(".gkp-curves")

    page.goto(f"{origin}explorer.html")
    first = view()
    page.select_option("[name=code]", "rotated")
    page.select_option("[name=r]", "3")
    page.uncheck("[name=d13]")
    page.check("[name=log]")
    chosen = view()
    assert chosen != first and page.reload() and view() == chosen
    page.goto(f"{origin}glossary.html")
    page.go_back()
    assert view() == chosen


def test_the_explorer_has_every_mapping_and_says_what_it_lacks(page, origin):
    page.goto(f"{origin}explorer.html?code=rotated")
    assert {"XZZX", "the usual mapping"} <= set(page.locator("[name=info] option").all_inner_texts())
    page.goto(f"{origin}explorer.html?r=1.25")
    assert page.input_value("[name=r]") == "1.25" and not page.inner_text(".gkp-notice")
    page.goto(f"{origin}explorer.html?r=17")
    assert "no results here for r = 17" in page.inner_text(".gkp-notice")


def test_tab_passes_every_figure_and_reaches_the_end_of_the_page(page, origin):
    page.set_viewport_size(LAPTOP)
    page.goto(f"{origin}thresholds.html")
    figures = set()
    for _ in range(300):
        page.keyboard.press("Tab")
        figures.add(
            page.evaluate("document.activeElement.matches('.cell_output img') && document.activeElement.src")
        )
        if page.evaluate("document.activeElement.matches('.right-next')"):
            break
    assert page.evaluate("document.activeElement.matches('.right-next')")
    assert len(figures - {False}) == page.locator(".cell_output img").count() > 1


def test_an_enlarged_figure_fits_a_laptop_and_the_page_scrolls_afterwards(page, origin):
    page.set_viewport_size(LAPTOP)
    page.goto(f"{origin}index.html")
    page.click(".cell_output img")
    page.wait_for_function("document.querySelector('dialog.gkp-enlarged img').complete")
    assert page.evaluate(
        "(e => e.scrollHeight <= e.clientHeight)(document.querySelector('dialog.gkp-enlarged'))"
    )
    page.keyboard.press("Escape")
    page.keyboard.press("PageDown")
    page.wait_for_function("scrollY > 100")


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_page_prints_in_dark_ink_with_its_folded_cells_open(theme, page, origin):
    page.emulate_media(color_scheme=theme)
    page.goto(f"{origin}recovery.html")
    page.evaluate(
        "addEventListener('beforeprint', () => window.printed = [document.querySelector('article').innerText,"
        "getComputedStyle(document.querySelector('article p')).color])"
    )
    pdf = page.pdf()
    text, ink = page.evaluate("printed")
    assert "brentq" in "".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(pdf)).pages)
    assert "sigma = 0.58" in text and "brentq" in text and max(map(int, re.findall(r"\d+", ink))) < 80
    assert page.evaluate("document.documentElement.dataset.theme") == theme


@pytest.mark.parametrize("name", ["index", "thresholds"])
def test_a_phone_has_a_button_for_contents_only_where_there_are_any(name, page, origin):
    page.goto(f"{origin}{name}.html")
    assert bool(page.locator(".secondary-toggle:visible").count()) == (name != "index")


@pytest.mark.parametrize(
    ("number", "name"), [(5, "error_rates"), (9, "concatenation"), (10, "concatenation")]
)
def test_search_finds_a_figure_by_its_number(number, name, page, origin):
    page.goto(f"{origin}search.html?q=Figure+{number}")
    page.wait_for_selector("ul.search li")
    assert page.locator("ul.search a").first.get_attribute("href").startswith(f"{name}.html")


@pytest.mark.parametrize("word", ["threshold", "sigma"])
def test_search_quotes_prose_and_no_markup(word, page, origin):
    page.goto(f"{origin}search.html?q={word}")
    page.wait_for_function("document.querySelectorAll('ul.search .context').length > 12")
    quoted = " ".join(page.locator("ul.search .context").all_inner_texts())
    assert not re.search(r"\\|Download:|Parameters\s+\w+ =|print\(", quoted)
    assert "\\" not in page.inner_text("ul.search")
    assert "σ" in page.inner_text("ul.search") or word != "threshold"


def test_every_claim_links_to_its_evidence(page, origin):
    page.goto(f"{origin}claims.html")
    rows = page.locator(".gkp-table tr:has(.gkp-verdict)")
    assert rows.count() == rows.locator("a[href$='.html']").count() > 25
    page.click("text=The relative error of the cutoff")
    assert page.url.endswith("appendix_c.html")


def test_the_sidebar_is_short_and_names_the_papers_figures(page, origin):
    page.set_viewport_size(LAPTOP)
    page.goto(f"{origin}index.html")
    entries = page.locator(".bd-sidenav .toctree-l1 > a").all_inner_texts()
    assert 15 < len(entries) <= 22
    named = re.findall(r"Figures? ([\d, ]+)", " ".join(entries))
    assert set(re.findall(r"\d+", " ".join(named))) == {str(number) for number in range(1, 12)}


@pytest.mark.filterwarnings("ignore:No design")
def test_the_calculator_gives_the_advisers_answers(page, origin):
    page.goto(f"{origin}what_to_build.html")
    models = [("circuit", True), ("noisy checks", True), ("perfect checks", True), ("perfect checks", False)]
    devices, seen = [(9, 0), (10.3, 0.004), (12, 0), (12, 0.15), (19, 0.001), (8, 0.3)], set()
    for (model, side_info), (decibels, loss), target in itertools.product(models, devices, [2e-3, 1e-7]):
        for name, value in ("loss", f"{100 * loss:g} %"), ("squeezing_db", decibels), ("target", target):
            page.fill(f"[name={name}]", str(value))
        page.select_option("[name=model]", model)
        page.set_checked("[name=side_info]", side_info)
        asked = {
            "squeezing_db": decibels,
            "loss": loss,
            "target": target,
            "model": model,
            "side_info": side_info,
        }
        advice, lines = advise(**asked), page.locator(".gkp-calculator li").all_inner_texts()
        for line, answer in zip(lines, advice, strict=True):
            assert line.startswith(f"{answer['design']}: {answer['modes']} mode") and line.endswith(
                answer["check"]
            )
            assert float(re.search(r"\de-\d+", line)[0]) == float(f"{answer['rate']:.0e}")
            assert ("below" in line, "extrapolated" in line) == (
                answer["upper_bound"],
                answer["extrapolated"],
            )
            seen.add(answer["extrapolated"])
        if not advice:
            more = missing_db(**asked)
            assert (f"{more:.1f} dB more" if more < 99 else "No squeezing") in page.inner_text(
                ".gkp-calculator p"
            )
            seen.add("short" if more < 99 else "lost")
    assert seen == {"short", "lost", False, True}

    for wrong in "6", "0,5", "":
        page.fill("[name=loss]", wrong)
        assert "from 0 to 1" in page.inner_text(".gkp-calculator p")
        assert page.locator(".gkp-calculator li").count() == 0


def test_the_pdf_has_every_chapter_on_the_page_that_its_contents_give(page, origin, folder):
    book = PdfReader(folder / "gkpcore-book.pdf")
    starts = [int(number) for number in re.findall(r"(?m) (\d+)$", book.pages[0].extract_text())]
    for name, start in zip(PAGES, starts[-len(PAGES) :], strict=True):
        page.goto(f"{origin}{name}.html")
        words = re.findall(r"[A-Za-z]{4,}", page.inner_text("article h1"))
        top = unicodedata.normalize("NFKC", book.pages[start - 1].extract_text()[:150]).replace(" ", "")
        assert all(word in top for word in words), name
        assert page.locator("a[href='gkpcore-book.pdf']").count() == 1


def test_the_pdf_has_a_bookmark_for_every_chapter(folder):
    def flat(items):
        return [mark for item in items for mark in (flat(item) if isinstance(item, list) else [item])]

    book = PdfReader(folder / "gkpcore-book.pdf")
    numbers = [book.get_destination_page_number(mark) for mark in flat(book.outline)]
    assert numbers == sorted(numbers) and len(set(numbers)) == len(PAGES)


def test_the_pdf_is_short_and_keeps_each_solution_and_each_caption_with_its_figure(folder):
    sheets = PdfReader(folder / "gkpcore-book.pdf").pages
    texts = [unicodedata.normalize("NFKC", sheet.extract_text()) for sheet in sheets]
    assert len(sheets) <= 160 and any("def excess(sigma)" in text for text in texts)
    captioned = [
        sheet for sheet, text in zip(sheets, texts, strict=True) if re.search(r"(?m)^Figure \d+\. \S", text)
    ]
    assert len(captioned) >= 9 and all("/XObject" in sheet["/Resources"] for sheet in captioned)
