"""Print the built book with Chromium, Chrome or Edge, as one PDF with contents.

The pages are joined into one document, so that their links stay inside the file. It is
printed twice: the first print tells on which page each heading falls.
"""

import argparse
import io
import os
import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup, Tag
from playwright.sync_api import Browser, sync_playwright
from pypdf import PdfReader

from .data import ROOT

# Sliders keep the frame that they show; folded code only draws or checks.
_NOT_PRINTED = (
    "a.headerlink, a:has(.viewcode-link), details.hide, .toctree-wrapper, script, "
    ".pa-slider img[style*=none]"
)
_FRONT_NOTE = (
    "This is a print of an executable book. It omits the code that the book folds "
    "away, most of which draws a figure or checks a claim. It shows one frame of each "
    "slider, animation and live panel. The web pages and the notebooks have the rest."
)
_FOOTER = (
    '<div class="pageNumber" style="width:100%;text-align:center;font:9pt serif"></div>'
)
_MARGINS = {"top": "18mm", "bottom": "20mm", "left": "16mm", "right": "16mm"}
_TYPESET = """async html => {
    await MathJax.startup.promise;
    MathJax.typesetClear();
    document.documentElement.classList.add('pa-print');
    document.body.innerHTML = html;
    document.title = document.querySelector('.pa-cover p').textContent;
    await MathJax.typesetPromise();
    await Promise.all([...document.images].map(image => image.decode()));
    await document.fonts.ready;
}"""
_NUMBER = """pages => document.querySelectorAll('.pa-contents a').forEach(
    link => link.lastChild.textContent = pages[link.hash.slice(1)])"""


def _browsers() -> Iterator[str]:
    """Where Chromium, Chrome and Edge install themselves: Linux, macOS, Windows."""
    yield from ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
    yield from ("microsoft-edge", "microsoft-edge-stable")
    for folder in (Path("/Applications"), Path.home() / "Applications"):
        for name in ("Chromium", "Google Chrome", "Microsoft Edge"):
            yield f"{folder}/{name}.app/Contents/MacOS/{name}"
    for variable in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"):
        if programs := os.environ.get(variable):
            yield f"{programs}/Google/Chrome/Application/chrome.exe"
            yield f"{programs}/Microsoft/Edge/Application/msedge.exe"


def find_chromium() -> str | None:
    """The browser that CHROMIUM names, or else the first one that is installed."""
    if named := os.environ.get("CHROMIUM"):
        return shutil.which(named)
    for name in _browsers():
        if path := shutil.which(name):
            return path
    return None


def _article(page: Path, printed: set[str]) -> Tag:
    """A page's text, with the page's name before each of its anchors."""
    soup = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser")
    article = soup.select_one("article.bd-article")
    for tag in article.select(_NOT_PRINTED):
        tag.decompose()
    for tag in article.select("details"):
        tag["open"] = ""
    for tag in article.select("[id]"):
        tag["id"] = f"{page.stem}--{tag['id']}"
    article["id"] = f"{page.stem}--"
    for link in article.select("a[href]"):
        address = urlsplit(link["href"])
        if address.scheme:
            continue
        if (target := address.path or page.name) in printed:
            link["href"] = f"#{Path(target).stem}--{address.fragment}"
        else:
            link.unwrap()
    return article


def _entries(article: Tag) -> str:
    """The lines of the contents for a page: its title, and its sections."""
    lines = []
    for heading in article.select("h1, h2"):
        anchor = (article if heading.name == "h1" else heading.parent)["id"]
        lines.append(
            f'<a class="pa-{heading.name}" href="#{anchor}">'
            f"<span>{escape(heading.get_text())}</span><span>0</span></a>"
        )
    return "".join(lines)


def join(parts: dict[str, list[Path]], config: dict) -> str:
    """The cover, the contents and all pages, as HTML."""
    printed = {page.name for pages in parts.values() for page in pages}
    contents = ""
    articles = []
    for caption, pages in parts.items():
        own = [_article(page, printed) for page in pages]
        contents += f"<p>{escape(caption)}</p>{''.join(map(_entries, own))}"
        articles += own
    return (
        '<div class="pa-book bd-content"><div class="pa-cover">'
        f"<p>{escape(config['title'])}</p><p>{escape(config['author'])}</p>"
        f"<p>{config['html']['extra_footer']}</p>"
        f'<p class="pa-omitted">{_FRONT_NOTE}</p>'
        f'</div><nav class="pa-contents"><h1>Contents</h1>{contents}</nav>'
        f"{''.join(map(str, articles))}</div>"
    )


def print_book(browser: Browser, source: Path, site: Path) -> bytes:
    """The PDF of the book that was built from the folder ``source`` into ``site``."""
    toc = yaml.safe_load((source / "_toc.yml").read_text(encoding="utf-8"))
    config = yaml.safe_load((source / "_config.yml").read_text(encoding="utf-8"))
    parts = {"": [site / f"{toc['root']}.html"]}
    for part in toc["parts"]:
        parts[part["caption"]] = [site / f"{c['file']}.html" for c in part["chapters"]]
    html = join(parts, config)
    # The document takes the place of a page that loads the styles and MathJax.
    pages = (page for pages in parts.values() for page in pages)
    host = next(page for page in pages if b"tex-chtml.js" in page.read_bytes())
    options = dict(
        format="A4",
        margin=_MARGINS,
        display_header_footer=True,
        header_template="<div></div>",
        footer_template=_FOOTER,
    )
    with browser.new_context(offline=True, color_scheme="light") as context:
        tab = context.new_page()
        tab.emulate_media(media="print")
        tab.goto(host.as_uri(), timeout=0)
        tab.evaluate(_TYPESET, html)
        draft = PdfReader(io.BytesIO(tab.pdf(**options)))
        numbers = {
            name.lstrip("/"): draft.get_destination_page_number(place) + 1
            for name, place in draft.named_destinations.items()
        }
        tab.evaluate(_NUMBER, numbers)
        return tab.pdf(**options, outline=True, tagged=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--site", type=Path, default=ROOT / "_build/html")
    parser.add_argument("--output", type=Path, default=ROOT / "_build/book.pdf")
    args = parser.parse_args()
    if (chromium := find_chromium()) is None:
        parser.error("found no Chromium, Chrome or Edge; set CHROMIUM to its path")
    if not args.output.parent.is_dir():
        parser.error(f"there is no folder {args.output.parent}; run make book first")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        try:
            args.output.write_bytes(print_book(browser, ROOT, args.site.resolve()))
        except FileNotFoundError as error:
            parser.error(f"there is no {error.filename}; run make book first")
    print(f"The book is in {args.output}.")


if __name__ == "__main__":
    main()
