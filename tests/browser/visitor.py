"""Someone at the page, who finds things by their roles and labels."""

import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright
from support.servers import PATIENCE

DECAY = Path(__file__).parents[2] / "examples" / "decay.csv"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
_DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector("h1").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""

expect.set_options(timeout=PATIENCE * 1000)


def as_csv(columns):
    lines = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert path, "the browser tests need Chromium on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


class Visitor:
    """Notes every console error and every request to another origin in `faults`."""

    def __init__(self, browser, url, width=1280, height=900, **options):
        self.url = url
        self.faults = []
        self.excused = []
        self.page = browser.new_context(viewport={"width": width, "height": height}, **options).new_page()
        self.page.set_default_timeout(PATIENCE * 1000)
        self.page.on("console", self._on_console)
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("request", self._on_request)
        self.result = self.role("region", "Result")

    def _on_console(self, message):
        if message.type == "error" and not any(cause in message.text for cause in self.excused):
            self.faults.append(f"{message.text} ({message.location['url']})")

    def _on_request(self, request):
        if not request.url.removeprefix("blob:").startswith((f"{self.url}/", "data:")):
            self.faults.append(f"a request to {request.url}")

    def expects_status(self, *statuses):
        """Chromium logs every refused request as an error, however well the page takes it."""
        self.excused += [f"responded with a status of {status}" for status in statuses]

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        return self

    def role(self, role, name):
        return self.page.get_by_role(role, name=name, exact=True)

    def box(self, name):
        return self.role("textbox", name)

    @property
    def formula(self):
        return self.box("Formula to minimise")

    @property
    def model(self):
        return self.box("Model")

    @property
    def file_input(self):
        return self.page.locator("main > :not([hidden]) [type=file]")

    @property
    def beta(self):
        return self.page.get_by_role("textbox", name="Beta")

    def text(self, text):
        return self.page.get_by_text(text).filter(visible=True)

    def press(self, button):
        self.role("button", button).click()

    def choose(self, label, option):
        self.role("combobox", label).select_option(option)

    def upload(self, name, content):
        buffer = content if isinstance(content, bytes) else content.encode()
        self.file_input.set_input_files({"name": name, "mimeType": "text/csv", "buffer": buffer})

    def drop(self, name, text):
        self.file_input.wait_for(state="attached")
        self.page.evaluate(_DROP, [name, text])

    def pick(self, model):
        self.role("radio", model).check()

    def unfold(self, title):
        self.page.locator("summary").filter(has_text=title, visible=True).first.click()

    def unfold_all(self):
        self.page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")

    def sees(self, heading):
        expect(self.role("heading", heading)).to_be_visible()

    def run(self, button="Run", until="Converged"):
        """Gives the id of the job or study that the button makes."""
        tab = self.page.locator("nav [aria-current=page]")
        before = tab.get_attribute("href")
        self.press(button)
        # The current tab links to the result that is shown.
        expect(tab).not_to_have_attribute("href", before)
        self.sees(until)
        return tab.get_attribute("href").rpartition("/")[2]

    def rows(self, table):
        rows = self.role("group", table).get_by_role("row")
        return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.textContent))")

    def solution(self):
        return {name: float(value) for name, value, *_ in self.rows("Variables found")[1:]}

    def estimates(self):
        """The texts of each parameter's value, error and interval."""
        self.role("group", "Parameters found").wait_for()
        return {name: cells for name, *cells in self.rows("Parameters found")[1:] if cells}

    def dots(self):
        """How many points are drawn in each panel."""
        paths = self.result.locator("path.dots")
        paths.first.wait_for(state="attached")
        return paths.evaluate_all("paths => paths.map(path => path.getAttribute('d').split('M').length - 1)")

    def download(self, what, kind):
        with self.page.expect_download() as started:
            self.press(f"Download {what} as {kind}")
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def curl_line(self):
        self.text("Repeat with curl").click()
        return self.result.locator("pre").inner_text()
