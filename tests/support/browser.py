"""Headless Chromium, driven through chromedriver as a person would use a page."""
import os
import re
import shutil
import tempfile

from harness import wait_for
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

LAPTOP = (1366, 768)
TABLET = (820, 1180)
PHONE = (400, 800)
AXIS_PX, RIGHT_GAP_PX = 56, 24
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update",
         "--disable-dev-shm-usage", "--no-proxy-server"]

# For each chart, the share of its columns of pixels that its line touches. The rest of a chart
# is grey, or amber for events.
INKED_SHARES = """
return [...document.querySelectorAll(arguments[0] + " .trace-chart")].map((chart) => {
  const canvas = chart.querySelector("canvas");
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const columns = new Set();
  for (let at = 0; at < data.length; at += 4) {
    const [red, green, blue, alpha] = data.subarray(at, at + 4);
    const grey = Math.max(red, green, blue) - Math.min(red, green, blue) < 40;
    const amber = red > green && green > blue;
    if (alpha > 99 && !grey && !amber) columns.add((at / 4) % width);
  }
  return columns.size / width;
});
"""


class Browser:
    """Ends with the test of `bcg`. Elements are named by CSS selectors."""

    def __init__(self, bcg):
        self.downloads = bcg.folder / "downloads"
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        options.add_experimental_option("prefs", {
            "download.default_directory": str(self.downloads)})
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        # Not in the test's folder, whose removal would fail if Chromium were still writing.
        scratch = bcg.cleanup.enter_context(tempfile.TemporaryDirectory(
            prefix="bcg-", dir="/tmp", ignore_cleanup_errors=True))
        service = Service(shutil.which("chromedriver"), env={**os.environ, "TMPDIR": scratch})
        self.driver = webdriver.Chrome(service=service, options=options)
        bcg.cleanup.callback(self.driver.quit)
        self.resize(*LAPTOP)

    def resize(self, width, height):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})

    def find(self, selector):
        (element, *_) = wait_for(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector),
                                 selector)
        return element

    def click(self, selector):
        """Waits for what is loading, which may move the element from under the pointer."""
        def clicked():
            if self.driver.find_elements(By.CSS_SELECTOR, "[aria-busy=true]"):
                return False
            try:
                element = self.find(selector)
                return element.is_enabled() and element.is_displayed() and not element.click()
            except StaleElementReferenceException:
                return False
        wait_for(clicked, f"{selector} to take a click")

    def type(self, selector, *keys):
        element = self.find(selector)
        wait_for(element.is_enabled, f"{selector} to be enabled")
        element.clear()
        element.send_keys(*keys)

    def submit(self, selector):
        """Presses Enter in a field, which does nothing while its form's button is disabled."""
        field = self.find(selector)
        self.driver.execute_script(
            "arguments[0].form.addEventListener('submit', () => (window.submitted = true));"
            "window.submitted = false", field)
        wait_for(lambda: self.driver.execute_script("return window.submitted")
                 or field.send_keys(Keys.ENTER), "the form to be sent")

    def press(self, *keys):
        """Sends keys to whatever has the focus."""
        self.driver.switch_to.active_element.send_keys(*keys)

    def span(self):
        """The seconds in view in a session, once they are loaded."""
        self.find("#session-traces[aria-busy=false] .trace")
        return [float(number) for number in re.findall(r"\d+\.\d+", self.text("#window"))]

    def point(self, trace, t, until=None):
        """Clicks on a session's trace at a time, or Shift-drags from there."""
        start, end = self.span()
        box = self.find(f"#session [aria-label='Trace of {trace}']").rect
        left, width = box["x"] + AXIS_PX, box["width"] - AXIS_PX - RIGHT_GAP_PX
        chain = ActionChains(self.driver, duration=0)

        def move(time):
            chain.w3c_actions.pointer_action.move_to_location(
                round(left + width * (time - start) / (end - start)),
                round(box["y"] + box["height"] / 2))
            chain.w3c_actions.key_action.pause()

        move(t)
        if until is None:
            chain.click().perform()
        else:
            chain.key_down(Keys.SHIFT).click_and_hold()
            move(until)
            chain.release().key_up(Keys.SHIFT).perform()

    def fill(self, **fields):
        """Fills in the open dialog and presses its first button."""
        for name, value in fields.items():
            selector = f"dialog[open] [name='{name}']"
            if value is True:
                self.click(selector)
            elif self.find(selector).tag_name == "select":
                self.click(f"{selector} [value='{value}']")
            else:
                self.type(selector, str(value))
        self.click("dialog[open] .buttons button")
        wait_for(lambda: not self.texts("dialog") or self.text("dialog .error"), "the dialog")

    def texts(self, selector):
        return self.driver.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".filter((one) => one.checkVisibility()).map((one) => one.innerText)", selector)

    def text(self, selector):
        return "\n".join(self.texts(selector))

    def until(self, selector, condition):
        """Waits for the texts of the elements to meet a condition."""
        try:
            wait_for(lambda: condition(self.texts(selector)))
        except AssertionError:
            raise AssertionError(f"{selector} stays {self.texts(selector)!r}; the page has "
                                 f"{self.text('.message')!r} and {self.errors()}") from None

    def sees(self, selector, words):
        self.until(selector, lambda texts: words in "\n".join(texts))

    def shows(self, selector, *whole):
        self.until(selector, lambda texts: texts == list(whole))

    def download(self, name):
        path = self.downloads / name
        return wait_for(lambda: path.exists() and path.read_bytes(), "the download")

    def inked_shares(self, selector):
        return self.driver.execute_script(INKED_SHARES, selector)

    def overflowing(self, selector):
        """Those of the elements that would have to be scrolled."""
        return self.driver.execute_script(
            "return [...document.querySelectorAll(arguments[0])].filter((one) =>"
            " one.scrollWidth > one.clientWidth || one.scrollHeight > one.clientHeight)"
            ".map((one) => one.id || one.tagName)", selector)

    def too_wide(self, selector):
        return self.driver.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".some((one) => one.scrollWidth > one.clientWidth)", selector)

    def errors(self):
        """Script errors, failed requests and breaches of the content security policy."""
        return [entry["message"] for entry in self.driver.get_log("browser")]
