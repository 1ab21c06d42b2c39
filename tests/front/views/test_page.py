"""The interactive page, driven in headless Chromium."""

import re
import shutil
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from matplotlib.colors import to_rgb
from sample_fronts import AWKWARD_NAMES, awkward_front, detailed_front, sphere_front

from pyomo_mos import Front
from pyomo_mos.cli import main
from pyomo_mos.front.near import NearRanges
from pyomo_mos.front.views.page import render

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
FLAGS = ["--no-sandbox", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
FLAGS += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
FLAGS += ["--disable-gl-drawing-for-tests"]  # no test reads pixels, and software draws them slowly


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER, args=FLAGS)


@pytest.fixture
def visit(browser, tmp_path):
    page, errors = browser.new_page(viewport={"width": 1280, "height": 1400}), []
    page.on("pageerror", errors.append)

    def visit(content):
        file = tmp_path / "page.html"
        file.write_text(content if isinstance(content, str) else render({"": content}), "utf-8")
        page.goto(file.as_uri())
        page.frames[-1].wait_for_selector("#parallel .axis-brush", state="attached")
        page.frames[-1].evaluate("ready")
        return page

    yield visit
    page.close()
    assert not errors


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def shows(page, text):
    page.wait_for_selector(f"text='{text}'")
    return True


def pixel(page, x, y):
    return page.evaluate(
        """([x, y]) => {
            const { xaxis, yaxis } = chart._fullLayout, box = chart.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
        }""",
        [x, y],
    )


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=5)
    page.mouse.up()


def line_front():
    t = np.arange(11.0)
    return Front(np.c_[t, 10 - t], np.c_[t % 2], outputs=np.c_[t**2], output_names=["square"])


@pytest.mark.parametrize("front", [detailed_front(), Front([], senses=["min", "min"])])
def test_the_page_refers_to_nothing_outside_itself(front, tmp_path):
    front.save(tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text("utf-8")
    assert not re.search(r"https?:|\b(src|href)=|url\(", text) and "default-src 'none'" in text


def test_click_filter_and_download(visit, tmp_path):
    page = visit(detailed_front())
    assert texts(page, "#title") == ["Point 1 (knee)"]
    page.mouse.click(*pixel(page, 4, 9), delay=50)
    assert shows(page, "Point 2")
    for part in ("x[0]|0.4", "Locally optimal", "buys 0.25 of output", "strength"):
        assert part in "|".join(texts(page, "#design td, #design p"))
    assert texts(page, "#points .chosen td") == ["2", "4", "9", "0.4", "4", "local"]
    page.click('#points [data-point="3"]')
    assert page.evaluate("chart.data.at(-1).x") == [detailed_front().F[3, 0]]
    page.get_by_label("cost (min) to").fill("4")
    page.get_by_label("output (max) from").fill("8")
    assert shows(page, "2 of 4 points")
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "selection.csv")
    selection, expected = Front.open(tmp_path / "selection.csv"), detailed_front()[1:3]
    for field in ("F", "X", "senses", "optimality"):
        np.testing.assert_equal(getattr(selection, field), getattr(expected, field))
    page.click("#reset")
    page.click("#points th:nth-child(2)")
    assert texts(page, "#points td:first-child") == ["3", "2", "1 (knee)", "0"]


def test_zooming_selecting_and_brushing_all_narrow_the_table(visit):
    page = visit(line_front())
    drag(page, pixel(page, 1.5, 8.5), pixel(page, 7.5, 2.5))
    assert shows(page, "6 of 11 points")
    page.click('#chart [data-title="Box Select"]')
    drag(page, pixel(page, 2.5, 7.5), pixel(page, 5.5, 3.5))
    assert shows(page, "3 of 11 points")
    assert page.evaluate("parallel.data[0].dimensions[0].constraintrange") == pytest.approx(
        [2.5, 5.5], abs=0.1
    )
    page.click("#reset")
    assert shows(page, "11 of 11 points") and page.evaluate("chart._fullLayout.xaxis.range[1]") > 10
    box = page.locator("#parallel .axis-brush .background").nth(2).bounding_box()
    x, top, height = box["x"] + box["width"] / 2, box["y"], box["height"]
    drag(page, (x, top + 0.1 * height), (x, top + 0.57 * height))
    assert shows(page, "3 of 11 points")
    assert texts(page, "#points td:nth-child(4)") == ["49", "64", "81"]
    page.select_option("#y", label="square")
    page.select_option("#colour", label="x1")
    assert page.evaluate("[chart.data[1].y, chart.data[1].marker.color]") == [
        [49, 64, 81],
        [1, 0, 1],
    ]


def test_names_stay_text(visit):
    page = visit(awkward_front())
    shown = [re.sub(r" \(m..\)$", "", text) for text in texts(page, "#design td:first-child")]
    assert shown == AWKWARD_NAMES and page.locator("img").count() == 0
    assert page.evaluate("chart.data[1].type") == "scatter3d"
    assert f"{AWKWARD_NAMES[1]} (min)" in texts(page, "#parallel .axis-title")


def test_a_large_front_of_many_objectives_is_paged(visit):
    page = visit(sphere_front(5, points=450))
    page.evaluate("choose(449)")
    assert texts(page, "#page") == ["Page 3 of 3"] and len(texts(page, "#points tbody tr")) == 50


def test_many_variables_are_grouped_searched_and_compared(visit):
    names = [f"{kind}[{k}]" for kind in ("flow", "level") for k in range(50_000)]
    X = np.ones((2, len(names)))
    X[1, -7] = 5
    page = visit(Front([[0, 1], [1, 0]], X, variable_names=names))
    assert texts(page, "#design summary") == ["flow 50,000", "level 50,000"]
    page.click("#compare")
    page.click("#points tbody tr:not(.chosen)")
    assert texts(page, "#design summary")[0] == "level 1 of 50,000 differ"
    page.click("#design summary >> nth=0")
    assert page.locator("#design details td").first.text_content() == "level[49993]"
    assert page.locator("#design tr").count() < 200
    page.fill("#search", "FLOW[4999")
    assert len(texts(page, "#design tr:has-text('flow')")) == 11
    page.get_by_label("Add flow[4999] to").click()
    assert "flow[4999]" in texts(page, "#points th")


def test_fronts_overlay_by_name_and_fit_a_phone(visit):
    other = Front([[3, 20]], objective_names=["f2", "f1"])
    page = visit(render({"a.json": line_front(), "b.json": other}))
    assert texts(page, "#points tbody tr:last-child td")[:4] == [
        "b.json 0 (knee)",
        "20",
        "3",
        "no value",
    ]
    assert texts(page, "#chart .legendtext") == ["a.json", "b.json"]
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 380")


def test_a_notebook_shows_the_page_inline(visit):
    page = visit(line_front()._repr_html_())
    assert page.frames[-1].text_content("#count") == "11 of 11 points"


def test_alternatives_are_drawn_by_their_quantities(visit):
    ends = np.array([[[0.0, 1.0], [2.0, 3.0]]])
    near = NearRanges(("a", "b"), np.ones((1, 2)), np.zeros((1, 2)), ends, ends > -1)
    outputs = {"outputs": [[0, 3], [1, 2]], "output_names": near.names}
    page = visit(Front(np.ones((2, 2)), method="alternatives", near=near, **outputs))
    assert page.title() == "Alternatives"
    assert [page.input_value(axis) for axis in ("#y", "#x")] == ["2", "3"]


def downloaded(page, tmp_path):
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "selection.csv")
    return tmp_path / "selection.csv"


def test_a_missing_value_hides_no_design_in_silence_and_sorts_last(visit):
    t = np.arange(5.0)
    outputs = np.c_[[3, np.nan, 1, np.nan, 2], 1 + 2e-16 * (t % 2)]
    page = visit(Front(np.c_[t, 4 - t], outputs=outputs, output_names=["gappy", "one"]))
    gappy, one = page.evaluate("parallel.data[0].dimensions.slice(2)")
    assert np.isfinite(gappy["values"]).sum() == 5 and gappy["ticktext"][0] == "no value"
    assert set(one["values"]) == {1} and one["ticktext"] == ["1"]
    page.click("#points th:nth-child(4)")
    assert texts(page, "#points td:nth-child(4)") == ["1", "2", "3", "no value", "no value"]
    page.select_option("#y", label="gappy")
    assert page.text_content("#undrawn").startswith("2 of the points have no value")


def test_a_typed_limit_outlasts_the_charts_and_a_reload(visit):
    page = visit(line_front())
    page.click('#points [data-point="6"]')
    box = page.get_by_label("f1 (min) to")
    box.press_sequentially("7,5")
    assert shows(page, "8 of 11 points")
    box.fill("")
    box.press_sequentially("10")
    assert texts(page, "#title") == ["Point 6"]
    box.fill("8")
    page.click('#chart [data-title="Box Select"]')
    drag(page, pixel(page, 5.5, 4.5), pixel(page, 9.5, 0.5))
    assert shows(page, "3 of 11 points")
    page.mouse.dblclick(*pixel(page, 2, 3), delay=30)
    assert shows(page, "9 of 11 points") and box.input_value() == "8"
    page.press("#scroller", "ArrowDown")
    page.reload()
    assert shows(page, "9 of 11 points") and texts(page, "#title") == ["Point 7"]
    assert page.evaluate("parallel.data[0].line.color.indexOf(1)") == 7
    box.fill("1,234")
    assert "is not used" in page.text_content("#limits .notice")


def test_the_chosen_design_has_a_line_that_loads_it_and_meets_its_shown_value(visit):
    front = Front([[1 / 3, 59900885], [2 / 3, 3], [1, 0]], [[4], [5], [6]], variable_names=["x"])
    page, model = visit(render({"": front}, chosen=1)), pyo.ConcreteModel()
    model.x = pyo.Var()
    exec(page.text_content("#loading"), {"front": front[::-1], "model": model})
    assert model.x.value == 5 and texts(page, "#points td:nth-child(3)")[0] == "59900885"
    page.get_by_label("f1 (min) to").fill(texts(page, "#points td:nth-child(2)")[0])
    assert shows(page, "1 of 3 points")


def test_an_overlay_keeps_its_fronts_apart(visit, tmp_path):
    other = Front([[3, 20]], objective_names=["f2", "f1"], optimality=["global"])
    page = visit(render({"a": line_front(), "=b": other}))
    table = pd.read_csv(downloaded(page, tmp_path))
    assert table.front.tolist() == ["a"] * 11 + ["'=b"] and "global" not in set(table.optimality)
    assert page.evaluate("new Set(parallel.data[0].line.color).size") == 3
    page.click("#chart .legendtoggle >> nth=0")
    assert shows(page, "1 of 12 points")


def test_columns_come_and_go_and_the_theme_is_followed(visit):
    names = [f"size[{kind}]" for kind in ("wind", *range(60))]
    page = visit(Front([[0, 1], [1, 0]], np.arange(122).reshape(2, 61), variable_names=names))
    page.fill("#search", 'size["wind"]')
    page.get_by_label("Add size[wind] to").click()
    assert "size[wind]" in texts(page, "#points th")
    page.get_by_label("Remove size[wind] from").click()
    assert "size[wind]" not in texts(page, "#points th")
    assert page.evaluate("mix.data.map((bar) => bar.y[1]).reduce((a, b) => a + b)") == 61 * 91
    light = page.evaluate("chart.layout.font.color")
    page.emulate_media(color_scheme="dark")
    page.wait_for_function("(light) => chart.layout.font.color !== light", arg=light)


def test_the_rate_steps_along_edges_and_is_a_dot_elsewhere(visit):
    page = visit(Front([[0, 9], [1, 5], [3, 4], [8, 0]], faces=[(0, 1)]))
    drawn = page.evaluate("byId('rates').data[0]")
    assert drawn["x"] == [9, 5, None, 4, None, 0, None] and drawn["y"][:2] == [0.25, 0.25]
    assert drawn["marker"]["size"][:2] == [0, 0] and drawn["marker"]["size"][3] > 0


def test_the_mix_has_areas_where_points_are_joined_and_else_bars_that_do_not_overlap(visit):
    values, parts = [[0, 9], [1, 5], [8, 0]], {"outputs": np.eye(3), "output_names": list("abc")}
    page = visit(Front(values, faces=[(0, 1), (1, 2)], **parts))
    assert page.evaluate("mix.data.map((own) => own.stackgroup)") == ["parts"] * 3
    page = visit(Front(values, faces=[(0, 1)], **parts))
    assert page.evaluate("mix.data.map((own) => own.width)") == [0.8] * 3


def test_long_names_are_whole_on_every_axis_and_in_the_menus(visit):
    names = [f"plant.reactor[second_stage].heat_exchanger.mean_velocity_{end}" for end in "ab"]
    page = visit(Front([[0, 1], [1, 0]], objective_names=names))
    labels = [f"{name} (min)" for name in names]
    assert texts(page, "#chart .xtitle, #chart .ytitle") == labels
    assert texts(page, "#parallel .axis-title") == labels
    for chart, titles in (("chart", ".xtitle, .ytitle"), ("parallel", ".axis-title")):
        frame = page.locator(f"#{chart}").bounding_box()
        boxes = [own.bounding_box() for own in page.locator(f"#{chart} :is({titles})").all()]
        for box, (start, size) in product(boxes, (("x", "width"), ("y", "height"))):
            assert 0 <= box[start] - frame[start] <= frame[size] - box[size]
    assert boxes[0]["x"] + boxes[0]["width"] < boxes[1]["x"]
    assert page.locator("#x").bounding_box()["width"] > 5 * len(names[0])


def test_an_overlay_has_one_direction_of_trade_off_and_a_colour_for_each_front(visit):
    swapped = Front(line_front().F[:, ::-1] * [2, 1], objective_names=["f2", "f1"])
    page = visit(render({"a": line_front(), "b": swapped}))
    for row, rate in ((5, 1), (16, 2)):
        page.evaluate("choose", row)
        assert f"One unit of f1 buys {rate} of f2" in page.text_content("#design")
    page = visit(render({"a": sphere_front(4), "b": sphere_front(4, points=9)}))
    colours = page.evaluate("chart.data.filter((own) => own.customdata).map((t) => t.marker.color)")
    assert (
        len(set(colours)) == 2 and page.evaluate("new Set(parallel.data[0].line.color).size") == 3
    )


def test_many_active_constraints_are_grouped_and_searched(visit):
    active = [f"{kind}[{k}]" for kind in ("balance", "ramp") for k in range(6000)]
    page = visit(Front([[0, 1], [1, 0]], active=[active, active]))
    assert texts(page, "#design summary") == ["balance 6,000", "ramp 6,000"]
    page.click("#design summary >> nth=1")
    assert shows(page, "ramp[99]")
    page.fill("#search", "ramp[5999]")
    assert texts(page, "#design p")[-1] == "ramp[5999]"


def luminance(colour):
    shares = np.array(to_rgb(colour))
    linear = np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_every_colour_stands_out_from_the_background(visit, theme):
    page = visit(line_front())
    page.emulate_media(color_scheme=theme)
    page.select_option("#colour", label="square")
    card = page.evaluate("getComputedStyle(byId('picture')).backgroundColor")
    ground = luminance(np.array(re.findall(r"\d+", card), float) / 255)
    scale = [colour for _, colour in page.evaluate("chart.layout.coloraxis.colorscale")]
    for colour in [*scale, *page.evaluate("[...COLOURS, CHOSEN]")]:
        darker, lighter = sorted([ground, luminance(colour)])
        assert (lighter + 0.05) / (darker + 0.05) >= 3, colour  # WCAG's least for graphics


def test_panning_and_zooming_keep_a_typed_limit(visit):
    page = visit(line_front())
    (box := page.get_by_label("f1 (min) to")).fill("6")
    drag(page, pixel(page, 2.5, 7.5), pixel(page, 9.5, 0.5))
    assert shows(page, "4 of 11 points")
    page.click('#chart [data-title="Pan"]')
    drag(page, pixel(page, 7, 5), pixel(page, 5, 7))
    assert shows(page, "2 of 11 points") and box.input_value() == "6"


def test_the_command_line_opens_the_page_at_the_point_asked_for(visit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line_front().save("f.json")
    assert CliRunner().invoke(main, "show f.json --point 8 --html f.html").exit_code == 0
    assert texts(visit((tmp_path / "f.html").read_text("utf-8")), "#title") == ["Point 8"]
