"""Open every page of _site/ in headless Chromium, wide and narrow, and list its faults."""

import json
import shutil
import sys
import threading
from collections.abc import Iterator
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

ROOT = Path(__file__).resolve().parents[1]
SITE = ROOT / "_site"

INSPECT = r"""
const main = document.querySelector("main"), faults = [];
const prose = main.cloneNode(true);
prose.querySelectorAll("pre, code, .katex, script, style").forEach(node => node.remove());
const check = (name, text, pattern) => {
  const match = text.match(pattern);
  if (match) faults.push(`${name}: ${text.slice(Math.max(0, match.index - 20), match.index + 40)}`);
};
check("raw TeX", prose.textContent, /\\[a-zA-Z(\[]|\$\$|\$[^$\n]*[_^{][^$\n]*\$/);
check("raw Markdown", prose.textContent, /:::|\]\(|\*\*|\| --- /);
check("raw directive", main.textContent, /^#\|/m);
check("stray warning", main.textContent, /\w+Warning:|Traceback \(/);
check("local path", main.textContent, /\/(home|root|tmp|Users)\/|site-packages/);
check("object address", main.textContent, / at 0x[0-9a-f]+>|<Axes|<Figure/);
for (const node of main.querySelectorAll(".katex-error, .cell-output-stderr, .cell-output-error"))
  faults.push(`error output: ${node.textContent.slice(0, 60)}`);
for (const node of main.querySelectorAll(".katex [style*='cc0000'], .katex [style*='204, 0, 0']"))
  faults.push(`unknown TeX: ${node.textContent}`);
for (const image of document.images) if (!image.naturalWidth) faults.push("broken picture");
for (const node of document.querySelectorAll("script[src], link[rel=stylesheet], img[src^=http]"))
  if (!(node.src || node.href).startsWith(location.origin)) faults.push(`remote ${node.outerHTML}`);
if (!document.querySelector("h1")) faults.push("no title");
return {
  faults,
  formulas: main.querySelectorAll(".katex").length,
  links: [...document.querySelectorAll("a[href]")].map(link => link.href),
  anchors: [...document.querySelectorAll("[id]")].map(node => node.id),
};
"""
OVERFLOW = "return document.documentElement.scrollWidth - document.documentElement.clientWidth"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments: object) -> None:
        pass


def open_browser() -> webdriver.Chrome:
    driver = shutil.which("chromedriver")
    if driver is None:
        sys.exit("The site check needs Chromium and its driver (Debian: chromium chromium-driver).")
    options = webdriver.ChromeOptions()
    # No name resolves, so a page that needs the network fails here too.
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for argument in ("--headless=new", "--no-sandbox", "--disable-dev-shm-usage", offline):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def set_width(browser: webdriver.Chrome, width: int) -> None:
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def search_faults(browser: webdriver.Chrome, origin: str) -> Iterator[str]:
    browser.get(f"{origin}/index.html")
    browser.find_element(By.TAG_NAME, "body").send_keys("/")
    browser.switch_to.active_element.send_keys("Mallows")
    try:
        found = "[class*=search] a[href*='ground_truths'], .aa-Item a[href*='ground_truths']"
        WebDriverWait(browser, 10).until(lambda _: browser.find_elements(By.CSS_SELECTOR, found))
    except Exception:
        yield "search: 'Mallows' does not find the ground truths"


def site_faults(browser: webdriver.Chrome, origin: str) -> Iterator[str]:
    notebooks = [
        path for path in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in path.parts
    ]
    pages = {}
    for name in sorted(
        path.relative_to(ROOT / "nbs").with_suffix(".html").as_posix() for path in notebooks
    ):
        set_width(browser, 1366)
        browser.get(f"{origin}/{name}")
        pages[name] = browser.execute_script(INSPECT)
        faults = pages[name]["faults"] + [entry["message"] for entry in browser.get_log("browser")]
        opening = json.loads((ROOT / "nbs" / name).with_suffix(".ipynb").read_text())["cells"][0]
        if len("".join(opening["source"]).split("\n\n")) > 2:
            faults.append("the title cell has text that the page leaves out")
        for width in (390, 1366):
            set_width(browser, width)
            if browser.execute_script(OVERFLOW) > 1:
                faults.append(f"wider than a window of {width} pixels")
        yield from (f"{name}: {fault}" for fault in faults if "favicon" not in fault)

    for name, page in pages.items():
        if name != "index.html" and f"{origin}/{name}" not in pages["index.html"]["links"]:
            yield f"{name}: not in the sidebar"
        for link in {urlsplit(link) for link in page["links"] if link.startswith(origin)}:
            target = unquote(link.path).lstrip("/") or "index.html"
            if target not in pages or unquote(link.fragment) not in ("", *pages[target]["anchors"]):
                yield f"{name}: broken link to {target}#{link.fragment}"
    if not any(page["formulas"] for page in pages.values()):
        yield "no formula was typeset"
    yield from search_faults(browser, origin)
    print(f"Checked {len(pages)} pages.")


def main() -> None:
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with open_browser() as browser:
            faults = list(site_faults(browser, f"http://127.0.0.1:{server.server_port}"))
        server.shutdown()
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
