"""The rendered book, opened from disk in Chromium."""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.support.browsers import PATIENCE, assert_moves, jupyterlab
from tests.support.chapters import (
    NOTEBOOKS,
    NUMBER,
    PAGES,
    ROOT,
    count_sliders,
    figures,
    read,
)
from tools import links, pdf
from tools.page_cells import tagged

SAMPLE = ["index", "quickstart", "glossary", "bibliography"]
REPOSITORY = "https://github.com/OWNER/NAME"
LAPTOP = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 844}
A4 = {"width": 700, "height": 1000}  # between margins of about 12 mm
# An inline formula holds a wider, invisible copy for screen readers; its table counts.
TOO_WIDE = """all => all
    .filter(e => [e, ...e.querySelectorAll('mjx-container[display]')].some(box =>
        box.scrollWidth > box.clientWidth + 3
        || box.getBoundingClientRect().right > innerWidth))
    .map(e => `${e.textContent.trim().slice(0, 60)}`)"""
# They share one built book, so they stay in one process.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("site")]


def cut_to_headings(path):
    prose = re.sub(r"(?s)```.*?```", "", links.markdown(path))
    text = "\n\n".join(re.findall(r"^#{1,3} .*", prose, re.M))
    if path.suffix == ".ipynb":
        notebook = nbformat.read(path, as_version=4)
        notebook.cells = [nbformat.v4.new_markdown_cell(text)]
        text = nbformat.writes(notebook)
    path.write_text(text, encoding="utf-8")


def build(folder, whole, repository):
    """Render the stored outputs; pages that are not ``whole`` keep their headings."""
    for name in ("book", "tools"):
        shutil.copytree(ROOT / name, folder / name)
    for path in [*folder.glob("book/*.ipynb"), *folder.glob("book/*.md")]:
        if path.stem not in whole:
            cut_to_headings(path)
    shutil.copy(ROOT / "_toc.yml", folder)
    config = (ROOT / "_config.yml").read_text(encoding="utf-8")
    config = config.replace("execute_notebooks: force", "execute_notebooks: 'off'")
    (folder / "_config.yml").write_text(config, encoding="utf-8")
    main = "from jupyter_book.cli.main import main; main()"
    env = os.environ | {"PA_SSM_REPOSITORY": repository}
    subprocess.run(
        [sys.executable, "-c", main, "build", "-qWn", folder], check=True, env=env
    )
    return folder / "_build/html"


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    """The book that PA_SSM_SITE names, or else one made of the stored outputs."""
    if "PA_SSM_SITE" in os.environ:
        return Path(os.environ["PA_SSM_SITE"]).resolve()
    return build(tmp_path_factory.mktemp("site"), PAGES, "")


@pytest.fixture(scope="module")
def sample(browser, tmp_path_factory):
    """A book that is quick to build, and is told the address of a repository."""
    return build(tmp_path_factory.mktemp("sample"), SAMPLE, f"{REPOSITORY}.git")


@pytest.fixture(scope="module")
def context(browser):
    with browser.new_context(offline=True) as context:
        context.set_default_timeout(PATIENCE)
        yield context


@pytest.fixture
def page(context):
    """A page that may read only from disk, and must leave the console clean."""
    faults = []
    page = context.new_page()
    page.on("console", lambda m: m.type == "error" and faults.append(m.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("request", lambda r: re.match("http|ws", r.url) and faults.append(r.url))
    yield page
    page.close()
    assert not faults


def visit(page, site, name):
    page.goto((site / f"book/{name}.html").as_uri())
    page.evaluate("window.MathJax?.startup?.promise")


def on_disk(url):
    return Path(url2pathname(urlsplit(url).path))


@cache
def anchors(path):
    return set(re.findall(r' id="([^"]+)"', path.read_text(encoding="utf-8")))


def test_one_page(page, sample):
    check_page(page, sample, "quickstart")


@pytest.mark.parametrize("name", PAGES)
def test_every_page(page, site, name):
    check_page(page, site, name)


def check_page(page, site, name):
    loaded = set()
    page.on("request", lambda r: r.url.startswith("file:") and loaded.add(r.url))
    page.set_viewport_size(PHONE)
    visit(page, site, name)
    article = page.locator("article.bd-article")
    assert article.locator("details.pa-solution[open]").count() == 0
    article.locator("details").evaluate_all("all => all.forEach(d => d.open = true)")

    for url in page.locator("a[href]").evaluate_all("all => all.map(a => a.href)"):
        if url.startswith("file:"):
            assert on_disk(url).is_file(), url
            if fragment := unquote(urlsplit(url).fragment):
                assert fragment in anchors(on_disk(url)), url

    describe = "all => all.map(image => [image.alt, image.naturalWidth])"
    for alt, width in article.locator("img").evaluate_all(describe):
        assert width > 0, alt
        assert len(alt) > 20, alt
        assert not alt.endswith(".png")

    assert article.locator(".math:not(:has(mjx-container))").all_inner_texts() == []
    assert article.locator("mjx-merror, mjx-mtext[style*=red]").count() == 0
    prose = article.evaluate(
        """article => {
            const copy = article.cloneNode(true);
            // Signatures and the names of parameters are code too, as in **controls.
            copy.querySelectorAll('pre, code, .math, dt.sig, .field-list strong')
                .forEach(e => e.remove());
            return copy.textContent;
        }"""
    )
    assert not re.findall(r".{0,30}(?:\$|\\[a-z]{2,}|\*\*).{0,30}", prose)

    assert page.locator("script[type*=widget]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert sum(on_disk(url).stat().st_size for url in loaded) < 5e6

    assert article.locator("div.math").evaluate_all(TOO_WIDE) == [], "stack these"

    page.set_viewport_size(LAPTOP)
    assert article.locator("pre").evaluate_all(TOO_WIDE) == [], "shorten these lines"

    page.set_viewport_size(A4)
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    page.emulate_media(media="print", reduced_motion="reduce")
    assert article.locator("pre, table, div.math").evaluate_all(TOO_WIDE) == []
    inks = article.locator(
        ":is(h1, p, pre, pre span, td, mjx-math):visible"
    ).evaluate_all("all => all.map(e => getComputedStyle(e).color)")
    assert max(int(x) for ink in inks for x in re.findall(r"\d+", ink)[:3]) < 100


@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if count_sliders(name)])
def test_sliders_move_from_the_keyboard(page, site, name):
    visit(page, site, name)
    page.locator("details").evaluate_all("all => all.forEach(d => d.open = true)")
    sliders = page.locator(".pa-slider").all()
    assert len(sliders) == count_sliders(name)
    for slider in sliders:
        assert_moves(slider)


def test_the_front_door_leads_to_the_first_page(page, sample):
    page.goto((sample / "index.html").as_uri())
    expect(page).to_have_url(re.compile("book/index.html$"))


def test_the_phone_menu_opens_a_chapter(page, sample):
    page.set_viewport_size(PHONE)
    visit(page, sample, "index")
    link = page.locator(".bd-sidebar-primary a[href='stability.html']")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").click()
    link.click()
    expect(page).to_have_url(re.compile("stability.html$"))


@pytest.mark.parametrize("drawer", ["primary", "secondary"])
def test_a_phone_drawer_closes_after_a_choice(page, sample, drawer):
    page.set_viewport_size(PHONE)
    visit(page, sample, "quickstart")
    page.locator(f".{drawer}-toggle:visible").click()
    link = page.locator(f".bd-sidebar-{drawer} a[href^='#']:visible").last
    expect(link).to_be_in_viewport()
    link.click()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.locator(f".bd-sidebar-{drawer}").last).not_to_be_in_viewport()


def test_the_contents_number_the_chapters_and_nothing_else(page, sample):
    visit(page, sample, "quickstart")
    entries = page.locator(".bd-sidebar-primary .bd-links a, .bd-toc a").evaluate_all(
        "all => all.map(a => [a.pathname, a.textContent.trim().split('. ')[0]])"
    )
    numbers = [(Path(url).stem, int(k)) for url, k in entries if re.match(r"\d+$", k)]
    assert numbers == list(NUMBER.items())
    assert not re.match(r"\d", page.locator("article h2").first.inner_text())


def search(page, site, query):
    page.goto(f"{(site / 'search.html').as_uri()}?q={quote(query)}")
    expect(page.locator(".search-summary")).to_contain_text("finished")
    return page.locator("#search-results li > a").evaluate_all(
        "a => a.map(a => a.href)"
    )


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        ("Gruneisen", "Grüneisen"),
        ("regularisation parameter", "regularization parameter"),
        ("hemoglobin", "haemoglobin"),
        ("colored noise", "coloured noise"),
    ],
)
def test_the_search_forgives_accents_and_either_spelling(page, site, typed, printed):
    hits = search(page, site, typed)
    assert hits == search(page, site, printed)
    assert [url for url in hits if "#" in url and "bibliography" not in url]


def test_the_search_finds_an_exercise_by_its_full_number(page, sample):
    first, *_ = search(page, sample, f"Exercise {NUMBER['estimators']}.2")
    assert "/estimators.html#exercise-2-" in first


def test_search_excerpts_show_formulas_as_plain_text(page, sample):
    visit(page, sample, "index")
    page.locator(".search-button__button:visible").first.click()
    page.locator("input[type=search]:visible").fill("relaxation time")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results")).to_contain_text("τ")
    texts = " ".join(page.evaluate("BOOK_SECTIONS.map(section => section.text)"))
    assert not re.findall(r".{0,30}[\\$].{0,30}", texts)


@pytest.mark.parametrize(
    ("query", "chapter", "mark"),
    [
        ("Picard", "estimators", "h2, h3, strong"),
        ("L-curve", "estimators", "h2, h3, strong"),
        ("Table 5", "ledger", "h2, h3"),
        ("Theorem 3.6", "observability", "h2, h3, strong"),
        ("reconstruct", "api", "dt"),
    ],
)
def test_the_search_finds_the_section(page, site, query, chapter, mark):
    hits = search(page, site, query)
    assert not [url for url in hits if "/_modules/" in url]
    hit = next((url for url in hits[:3] if f"/{chapter}.html#" in url), None)
    assert hit, hits[:3]
    page.goto(hit)
    assert query in " ".join(
        page.locator(f":target :is({mark}), dt:target").all_inner_texts()
    )
    marked = page.locator("article span.highlighted")
    expect(marked.first).to_be_attached()
    assert min(map(len, marked.all_text_contents())) > 2


def test_the_examples_run_as_the_button_copies_them(page, site, tmp_path):
    visit(page, site, "api")
    page.evaluate(
        """() => {
            window.copied = [];
            document.execCommand = () => copied.push(document.activeElement.value);
        }"""
    )
    buttons = page.locator(".doctest button.copybtn")
    expect(buttons).to_have_count(page.locator(".doctest").count())
    # The examples of one name continue each other.
    owners = buttons.evaluate_all(
        "all => all.map(b => (b.click(), b.closest('dl').querySelector('dt').id))"
    )
    examples = defaultdict(str)
    for owner, code in zip(owners, page.evaluate("copied"), strict=True):
        examples[owner] += f"{code}\n"
    assert len(examples) > 5
    for owner, code in examples.items():
        assert "import" in code, owner
        with contextlib.chdir(tmp_path):
            exec(compile(code, owner, "exec"), {})


def test_the_notebook_downloads_as_it_is_stored(page, sample):
    visit(page, sample, "quickstart")
    page.locator(".dropdown-download-buttons > button").click()
    with page.expect_download() as download:
        page.locator(".btn-download-source-button").click()
    stored = (ROOT / "book/quickstart.ipynb").read_bytes()
    assert download.value.path().read_bytes() == stored


def test_a_citation_shows_its_entry(page, sample):
    visit(page, sample, "bibliography")
    page.get_by_role("link", name="PCPI", exact=True).click()
    expect(page.locator(":target")).to_contain_text(re.compile("^PCPI"))
    expect(page.locator(":target")).to_be_in_viewport()


def luminance(colour):
    """Of a CSS colour, as the Web Content Accessibility Guidelines define it."""
    rgb = np.array(re.findall(r"[\d.]+", colour)[:3], float) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_links_of_a_highlighted_entry_can_be_read(page, sample, theme):
    page.emulate_media(color_scheme=theme)
    visit(page, sample, "bibliography")
    link = page.locator("article li > p[id] a[href*='doi.org']").first
    link.evaluate("link => location.hash = link.closest('p').id")
    colours = link.evaluate(
        """link => {
            let ground = link;
            const colour = e => getComputedStyle(e).backgroundColor;
            while (colour(ground) == 'rgba(0, 0, 0, 0)') ground = ground.parentElement;
            return [getComputedStyle(link).color, colour(ground)];
        }"""
    )
    expect(page.locator("p:target")).to_have_css("outline-style", "solid")
    darker, lighter = sorted(map(luminance, colours))
    assert (lighter + 0.05) / (darker + 0.05) >= 4.5


def test_a_page_of_stored_outputs_says_so(page, sample):
    visit(page, sample, "quickstart")
    expect(page.locator("h1 + .admonition")).to_contain_text("stored outputs")


def test_with_an_address_the_book_leads_to_its_repository_and_to_binder(page, sample):
    assert (sample / ".nojekyll").is_file()
    visit(page, sample, "quickstart")
    expect(page.locator(f"footer a[href='{REPOSITORY}']")).to_be_visible()
    expect(page.locator(".btn-source-repository-button")).to_have_attribute(
        "href", REPOSITORY
    )
    expect(page.locator("a[href*=mybinder]")).to_have_attribute(
        "href",
        "https://mybinder.org/v2/gh/OWNER/NAME/HEAD?urlpath=lab/tree/book/quickstart.ipynb",
    )


def test_without_an_address_no_link_pretends_to_one(page, site):
    visit(page, site, "stokes")
    assert page.locator("a[href^=http]:not(article a)").count() == 0


def test_the_reference_links_to_the_source(page, site):
    visit(page, site, "api")
    page.locator("dt[id$='.reconstruct'] .viewcode-link").click()
    expect(page.locator(":target")).to_contain_text("def reconstruct(")


def flatten(outline):
    for mark in outline:
        yield from flatten(mark) if isinstance(mark, list) else [mark]


def test_the_pdf(browser, sample):
    book = PdfReader(io.BytesIO(pdf.print_book(browser, ROOT, sample)))
    texts = [" ".join(page.extract_text().split()) for page in book.pages]
    assert all(text.endswith(str(k)) for k, text in enumerate(texts, start=1))
    assert not [text for text in texts if re.search(r"Show the code|\\\(", text)]

    assert "omits the code" in texts[0] and "one frame of each slider" in texts[0]

    # A bookmark reads as its heading, even one that fills two lines.
    titles = {" ".join(mark.title.split()) for mark in flatten(book.outline)}
    for name in PAGES:
        html = (sample / f"book/{name}.html").read_text(encoding="utf-8")
        for heading in BeautifulSoup(html, "html.parser").select(
            "article :is(h1, h2, h3)"
        ):
            if not heading.select(".math"):
                assert heading.get_text().removesuffix("#") in titles

    # Each page of the book begins where the contents say.
    bookmarks = [mark for mark in book.outline if not isinstance(mark, list)]
    assert len(bookmarks) == len(PAGES) + 1
    starts = [book.get_destination_page_number(mark) for mark in bookmarks]
    contents = "".join(texts[starts[0] : starts[1]]).replace(" ", "")
    for mark, start in zip(bookmarks[1:], starts[1:], strict=True):
        assert f"{mark.title}{start + 1}".replace(" ", "") in contents

    # Each figure is printed once, on the page of its caption.
    cells = [cell for name in SAMPLE if name in NOTEBOOKS for cell in read(name).cells]
    pictures = [len(page.images) for page in book.pages]
    assert sum(pictures) == sum(map(figures, cells)) + 1  # and the front page's
    for cell in cells:
        if tagged(cell, "caption"):
            label = " ".join(cell.source.replace("*", "").split()[:3])
            shown = [
                n for n, text in zip(pictures, texts, strict=True) if label in text
            ]
            assert any(shown), label

    notes = [
        note.get_object() for page in book.pages for note in page.annotations or []
    ]
    assert all(n["/A"]["/URI"].startswith("http") for n in notes if "/A" in n)
    assert {n["/Dest"] for n in notes if "/Dest" in n} <= set(book.named_destinations)


def test_a_citation_shows_its_entry_in_jupyterlab_too(browser, tmp_path):
    pytest.importorskip("jupyterlab", minversion="4.7")  # earlier ones open an editor
    shutil.copy(ROOT / "book/bibliography.md", tmp_path)
    cell = nbformat.v4.new_markdown_cell("# A\n[cited](bibliography.md#sigrist-1986)")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "a.ipynb")
    with jupyterlab(browser, tmp_path) as lab:
        lab.open("a.ipynb")
        lab.notebook.get_by_text("cited").last.click()
        expect(lab.page.get_by_text("Sigrist (1986)")).to_be_in_viewport()
