import shutil

import pytest


@pytest.fixture(scope="module")
def open_page():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])

        def opened(path):
            page, events = browser.new_page(viewport={"width": 1100, "height": 800}), []
            page.on("request", lambda request: request.url.startswith(("file:", "data:")) or events.append(request.url))
            page.on("console", lambda message: events.append(message.text))
            page.goto(path.as_uri())
            assert events == []
            assert page.evaluate("document.documentElement.scrollWidth") <= 1100
            return page

        yield opened
        browser.close()
