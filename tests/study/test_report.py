import base64
from html.parser import HTMLParser

import pyomo.environ as pyo
import pytest
from study_parts import Line, segment

import pyomo_mos as mos

ODD_NAME = '<script>"$\\x$ 名'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def with_objectives(count):
    model = segment()
    model.more = pyo.Objective(range(count - 2), rule=lambda m, k: (m.y - k) ** 2)
    return model


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_report_is_offline_escaped_and_honest_about_references(tmp_path):
    models = {ODD_NAME: segment(), "three": with_objectives(3), "five": with_objectives(5)}
    methods = {f"_{ODD_NAME}": mos.NSGA2(population=6, generations=1), "bad": Line(mishap="error")}
    mos.compare(models, methods, seeds=2, references={ODD_NAME: [[0, 1], [1, 0]]}, out=tmp_path)
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"script", "link"}
    assert f"_{ODD_NAME}" in page.text and "<b>oops</b>" in page.text
    assert page.text.count("a computed front of") == 2 and "known front of 2 points" in page.text
    assert len(page.sources) == 2 + 2 * len(models)
    for source in page.sources:
        assert base64.b64decode(source.removeprefix("data:image/png;base64,"))[1:4] == b"PNG"


def test_a_study_without_fronts_has_a_report_of_reasons(tmp_path):
    mos.compare(segment(), Line(mishap="error"), out=tmp_path)
    page = Page(tmp_path / "report.html")
    assert "ZeroDivisionError" in page.text and not page.sources
