"""rotorbal.html in a real Chromium, opened from the disk with the network off."""

import base64
import json
import shutil
from pathlib import Path

# A headless browser has nobody to answer its file picker, or its question before a write. This handle stands for the
# picker's, on a real file. Dropping a file gives the browser's own handle, which can only read.
PICKER = """
window.showOpenFilePicker = async () => [{
  path: await window.pickedPath(),
  requestPermission: async () => "granted",
  async getFile() {
    const { name, bytes, time } = await window.readPicked(this.path);
    return new File([Uint8Array.fromBase64(bytes)], name, { lastModified: time });
  },
  async createWritable() {
    const { path } = this;
    let written;
    return {
      write: async (data) => { written = data; await window.whileWriting(); },
      abort: async () => {},
      close: async () => {
        if (!(await window.replacePicked(path, written.toBase64()))) {
          throw new DOMException("The file cannot be changed.", "NoModificationAllowedError");
        }
      },
    };
  },
}];
"""


def launch(playwright, *flags):
    quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    return playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[*quiet, *flags])


class Tab:
    def __init__(self, browser, html, width=768):

        self.picked, self.is_held, self.while_writing = None, False, lambda: None
        self.requests, self.faults = [], []
        context = browser.new_context(offline=True, viewport={"width": width, "height": 760})
        context.on("request", lambda request: self.requests.append(request.url))
        context.set_default_timeout(180_000)
        self.page = context.new_page()
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))

        def read(name):
            path = Path(name)
            data = base64.b64encode(path.read_bytes()).decode()
            return {"name": path.name, "bytes": data, "time": path.stat().st_mtime_ns // 10**6}

        def replace(name, data):
            return not self.is_held and bool(Path(name).write_bytes(base64.b64decode(data)))

        self.page.expose_function("pickedPath", lambda: str(self.picked))
        self.page.expose_function("readPicked", read)
        self.page.expose_function("replacePicked", replace)
        self.page.expose_function("whileWriting", lambda: self.while_writing())
        self.page.add_init_script(PICKER)
        self.page.goto(Path(html).resolve().as_uri())
        self.wait()

    def wait(self):
        self.page.wait_for_selector("body[data-state=idle]", state="attached")

    def until_done(self, action):
        """Do something that makes the page work, and wait until it has."""
        self.page.evaluate("document.body.dataset.state = 'waiting'")
        action()
        self.wait()

    def press(self, label):
        self.until_done(self.page.get_by_role("button", name=label).click)

    def choose(self, path):
        self.picked = path
        self.press("Choose workbook")

    def drop(self, path):
        session = self.page.context.new_cdp_session(self.page)
        event = {"x": 300, "y": 300, "data": {"items": [], "files": [str(path)], "dragOperationsMask": 1}}
        kinds = ("dragEnter", "dragOver", "drop")
        self.until_done(lambda: [session.send("Input.dispatchDragEvent", event | {"type": kind}) for kind in kinds])

    def download(self, action, folder):
        with self.page.expect_download() as download:
            action()
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    def text(self, name):
        return self.page.locator(f"#{name}").text_content()

    def sheet(self, name):
        return self.page.locator(f"section[aria-label='{name}']")

    @property
    def json(self):
        return json.loads(self.page.get_attribute("#sheets", "data-json"))
