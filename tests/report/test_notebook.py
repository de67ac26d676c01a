from html import escape

import pandas as pd

import relstat as rs


def test_an_analysis_shows_its_verdict_and_figures_compactly(ageing):
    shown = ageing._repr_html_()
    assert escape(ageing.headline, quote=False) in shown
    assert "Availability" in shown and "&lt;and&gt;" in shown
    assert len(shown) < 6000


def test_groups_and_elements_are_escaped(grouped, names):
    element = rs.Element(rs.laws.weibull(1.5, 100))
    system = rs.System(elements=dict.fromkeys(names, element), paths=[names], name="<i>plant")
    for shown in (grouped._repr_html_(), system._repr_html_()):
        assert all(escape(name) in shown for name in names)
        assert "mathjax_ignore" in shown
        assert "<b>" not in shown and "<i>" not in shown


def test_a_large_model_is_abridged():
    pump = rs.Element(rs.laws.weibull(1.5, 100), rs.laws.exponential(mean=2), count=1000)
    shown = rs.System("atleast(2, pump)", {"pump": pump})._repr_html_()
    assert "988 more elements" in shown and len(shown) < 7000


def test_a_decision_shows_the_tests_that_rejected(ageing):
    assert "Drift" in rs.decide(ageing.table)._repr_html_()
    nothing = rs.decide(pd.DataFrame({"state": "up", "duration": [3.0]}))._repr_html_()
    assert "inconclusive" in nothing and "nan" not in nothing


def test_a_fit_shows_its_parameters():
    shown = rs.fit_weibull([30, 41, 58, 90, 5, 77], censored=[0, 0, 0, 0, 1, 1])._repr_html_()
    assert "2.566" in shown and "71.13" in shown
