"""The label editor as a user meets it: the command in its own process, and its page in Chromium."""

import json
import subprocess
import sys
from contextlib import contextmanager

_MODIFIERS = {"Alt": 1, "Ctrl": 2, "Shift": 8}
_UNTIL = """new Promise((resolve, reject) => {
    const deadline = Date.now() + 120000;
    const look = () => requestAnimationFrame(() => {
        if (%s) requestAnimationFrame(resolve);
        else if (Date.now() > deadline) reject(new Error(document.body.innerText));
        else setTimeout(look, 10);
    });
    look();
})"""


@contextmanager
def editor(*words):
    """Gives the process, and the address that it printed."""
    command = [sys.executable, "-m", "motegen.cli", "label", *map(str, words), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


class Page:
    """Real mouse and key events. Each method returns once the page has saved and drawn the result."""

    def __init__(self, tab, address, width=1280, height=760):
        self.tab = tab
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        tab.call("Emulation.setDeviceMetricsOverride", **size)
        tab.events.clear()
        tab.call("Page.setLifecycleEventsEnabled", enabled=True)
        tab.wait_for(
            "Page.lifecycleEvent", loaderId=tab.call("Page.navigate", url=address)["loaderId"], name="load"
        )
        self.value(
            "import(document.querySelector('script').src.replace('main', 'state'))"
            ".then((module) => { window.state = module.state; })"
        )
        self.settle()

    def value(self, expression):
        result = self.tab.call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def until(self, condition):
        self.value(_UNTIL % condition)

    def settle(self):
        self.until("document.body.ariaBusy === 'false' || document.querySelector('dialog[open]')")

    def text(self, selector):
        return self.value(f"document.querySelector({json.dumps(selector)}).innerText")

    def box(self, selector):
        return self.value(f"document.querySelector({json.dumps(selector)}).getBoundingClientRect().toJSON()")

    def press(self, *keys):
        """Each as "s", "Enter" or "Shift+ArrowRight". They follow one another without waiting."""
        for name in keys:
            *held, key = name.split("+") if name != "+" else [name]
            event = {
                "key": key,
                "code": f"Digit{key}" if key.isdigit() else "",
                "modifiers": sum(map(_MODIFIERS.get, held)),
                "windowsVirtualKeyCode": {"Enter": 13, "Escape": 27, "Tab": 9}.get(key, 0),
            }
            self.tab.call("Input.dispatchKeyEvent", type="keyDown", text="\r" * (key == "Enter"), **event)
            self.tab.call("Input.dispatchKeyEvent", type="keyUp", **event)
        self.settle()

    def enter(self, text):
        """Type into the field that has the focus, and press Enter."""
        self.tab.call("Input.insertText", text=text)
        self.press("Enter")
        self.settle()

    def mouse(self, kind, x, y, **more):
        self.tab.call(
            "Input.dispatchMouseEvent", type=kind, x=x, y=y, **{"button": "left", "clickCount": 1} | more
        )

    def click(self, selector):
        box = self.box(selector)
        self._stroke([(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)])

    def point_at(self, time_s, on_bar=False):
        box, view = self.box("#plot"), self.value("state.view")
        share = (time_s - view["from"]) / (view["to"] - view["from"])
        return box["x"] + 1 + share * (box["width"] - 2), box["y"] + (38 if on_bar else box["height"] / 2)

    def drag(self, *times_s, on_bar=False):
        """Over the plot, through these times. With one time, a click."""
        self._stroke([self.point_at(time_s, on_bar) for time_s in times_s])

    def double_click(self, time_s):
        for count in (1, 2):
            for kind in ("mousePressed", "mouseReleased"):
                self.mouse(kind, *self.point_at(time_s), clickCount=count)
        self.settle()

    def _stroke(self, points):
        self.mouse("mousePressed", *points[0])
        for point in points[1:]:
            self.mouse("mouseMoved", *point, buttons=1)
        self.mouse("mouseReleased", *points[-1])
        self.settle()
