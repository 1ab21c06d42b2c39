"""The interactive page, driven in headless Chromium."""

import html
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from sample_fronts import AWKWARD_NAMES, awkward_front, detailed_front, sphere_front

from pyomo_mos import Front

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)

# The page's policy forbids eval, so each test's steps are appended to it as a script.
DRIVER = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((node) => node.textContent);
const fire = (node, type) => node.dispatchEvent(new MouseEvent(type, { bubbles: true }));
const enter = (node, value, type) => { node.value = value; fire(node, type); };
const clickOn = (selector) => {
  const { x, y, width, height } = all(selector)[0].getBoundingClientRect();
  fire(document.elementFromPoint(x + width / 2, y + height / 2), "click");
};
let saved;
window.Blob = function (parts) { saved = parts.join(""); };
URL.createObjectURL = () => "";
HTMLAnchorElement.prototype.click = () => {};
const seen = {};
try { %s } catch (error) { seen.error = String(error); }
document.body.appendChild(document.createElement("output")).textContent = JSON.stringify(seen);
</script>"""


@pytest.fixture
def visit(tmp_path):
    if not BROWSER:
        pytest.skip("Chromium is not installed")

    def visit(front, steps):
        page = tmp_path / "page.html"
        front.save(page)
        page.write_bytes(page.read_bytes() + (DRIVER % steps).encode())
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--window-size=1280,1100"]
        offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        profile = f"--user-data-dir={tmp_path / 'profile'}"
        command = [BROWSER, *flags, *offline, profile, "--dump-dom", page.as_uri()]
        dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
        seen = json.loads(html.unescape(re.search("<output>(.*)</output>", dom)[1]))
        assert "error" not in seen, seen["error"]
        return seen

    return visit


@pytest.mark.parametrize("front", [detailed_front(), Front([], senses=["min", "min"])])
def test_the_page_refers_to_nothing_outside_itself(front, tmp_path):
    front.save(tmp_path / "page.html")
    assert not re.search(
        r"https?:|\b(src|href)=|url\(", (tmp_path / "page.html").read_text("utf-8")
    )


def test_click_filter_and_download(visit, tmp_path):
    seen = visit(
        detailed_front(),
        """
        seen.first = texts("#design h2");
        clickOn('#chart [data-point="2"]');
        seen.design = texts("#design td, #design p");
        seen.row = texts("#points .chosen td");
        clickOn('#points [data-point="3"]');
        seen.mark = all("#chart .chosen").map((mark) => mark.dataset.point);
        enter(all("input")[1], 4, "input");
        enter(all("input")[2], 8, "input");
        seen.count = [texts("#count")[0], all("#points tbody tr").length, all(".excluded").length];
        clickOn("#download");
        seen.csv = saved;
        clickOn("#reset");
        clickOn("#points th:nth-child(2)");
        seen.order = all("#points tbody tr").map((row) => row.dataset.point).join("");
        """,
    )
    assert seen["first"] == ["Point 1 (the knee)"]
    for part in ("x[0]|0.4", "Locally optimal", "buys 0.25 of output", "strength"):
        assert part in "|".join(seen["design"])
    assert (seen["row"], seen["mark"]) == (["2", "4", "9", "0.4", "4", "local"], ["3"])
    assert (seen["count"], seen["order"]) == (["2 of 4 points", 2, 2], "3210")
    (tmp_path / "selection.csv").write_bytes(seen["csv"].encode())
    selection, expected = Front.open(tmp_path / "selection.csv"), detailed_front()[1:3]
    for field in ("F", "X", "senses", "optimality"):
        np.testing.assert_equal(getattr(selection, field), getattr(expected, field))


def test_names_stay_text_and_three_objectives_turn(visit):
    seen = visit(
        awkward_front(),
        """
        seen.names = texts("#design td:first-child");
        seen.axes = texts("#chart .name");
        seen.markup = all("img").length;
        const place = () => all('#chart [data-point="0"]')[0].getAttribute("cx");
        const before = place();
        const drag = new PointerEvent("pointermove", { buttons: 1, movementX: 40 });
        all("#chart")[0].dispatchEvent(drag);
        seen.turned = place() !== before;
        enter(all("#view")[0], "Parallel coordinates", "change");
        seen.lines = all("polyline.mark").length;
        """,
    )
    assert (seen["names"], seen["markup"]) == (AWKWARD_NAMES, 0)
    assert seen["axes"][1] == f"{AWKWARD_NAMES[1]} (min)"
    assert (seen["turned"], seen["lines"]) == (True, 3)


def test_a_large_front_of_many_objectives_is_paged(visit):
    seen = visit(
        sphere_front(5, points=450),
        """
        seen.lines = all("polyline.mark").length;
        fire(all('#chart [data-point="449"]')[0], "click");
        seen.page = [texts("#page")[0], all("#points tbody tr").length];
        """,
    )
    assert seen == {"lines": 450, "page": ["Page 3 of 3", 50]}
