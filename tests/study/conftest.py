import pytest


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes far longer than these small studies; test_report.py draws."""
    monkeypatch.setattr("pyomo_mos.study.report.report", lambda *_: "")
    monkeypatch.setattr("pyomo_mos.study.report.figures", lambda *_: {})
