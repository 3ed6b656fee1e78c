import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 60_000  # ms
expect.set_options(timeout=PATIENCE)


class Browser:
    """A tab of Chromium, with all that it has asked for and complained of."""

    def __init__(self, context):
        self.page, self.complaints, self.requests = context.new_page(), [], []
        self.page.on("console", lambda message: self.complaints.append(message.text))
        self.page.on("pageerror", lambda error: self.complaints.append(error.stack))
        self.page.on("dialog", lambda dialog: self.complaints.append(dialog.message))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def open(self, path):
        self.page.goto(path.as_uri())

    def evaluate(self, script):
        return self.page.evaluate(script)

    def scroll_to(self, number):
        """Bring a plot into view, and return the text in it once it is drawn."""
        return self.evaluate(f"""(async () => {{
            const chart = document.querySelectorAll(".chart")[{number}];
            chart.scrollIntoView();
            while (!chart.querySelector(".legendtext")) await new Promise(requestAnimationFrame);
            return [...chart.querySelectorAll("text")].map((text) => text.textContent);
        }})()""")

    def count(self, selector):
        return self.page.locator(selector).count()


@pytest.fixture(scope="module")  # no longer, for Playwright holds this thread's event loop
def chromium():
    if (program := shutil.which("chromium")) is None:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--no-proxy-server"])


@pytest.fixture
def browser(chromium):
    """Its time zone is no site's."""
    size = {"width": 1_280, "height": 900}
    with chromium.new_context(viewport=size, timezone_id="Asia/Tokyo") as context:
        context.set_default_timeout(PATIENCE)
        yield Browser(context)
