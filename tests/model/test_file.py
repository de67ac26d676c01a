import hashlib

import pytest

import relstat as rs

MODEL = """
format = 1
structure = "(A | B) & 'Насос №3'"
crews = 1
time_unit = "d"

[elements.A]
up = { dist = "weibull", shape = 1.7, scale = 290, q = 0.2, kijima = 2 }
down = { dist = "exponential", mean = 2 }

[elements.B]
up = { dist = "gamma", mean = 400, cv = 2, ratio = 0.99 }
down = { dist = "uniform", low = 0, high = 4 }

[elements."Насос №3"]
up = { dist = "mixture", weights = [0.4, 0.6], of = [
  { dist = "exponential", rate = 0.9 }, { dist = "exponential", rate = 1.1 } ] }
down = { dist = "lognormal", mean = 3, cv = 0.5 }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_and_python_make_the_same_system(tmp_path, encoding):
    path, laws = tmp_path / "plant.toml", rs.laws
    path.write_text(MODEL, encoding=encoding, newline="\r\n")
    pump = laws.mixture([laws.exponential(rate=0.9), laws.exponential(rate=1.1)], [0.4, 0.6])
    elements = {
        "A": rs.Element(
            laws.ageing(laws.weibull(1.7, 290), q=0.2, kijima=2), laws.exponential(mean=2)
        ),
        "B": rs.Element(laws.ageing(laws.gamma(mean=400, cv=2), ratio=0.99), laws.uniform(0, 4)),
        "Насос №3": rs.Element(pump, laws.lognormal(mean=3, cv=0.5)),
    }
    built = rs.System("(A | B) & 'Насос №3'", elements, crews=1)
    table = rs.simulate(rs.load_model(path), failures=500, seed=1)
    assert table.equals(rs.simulate(built, failures=500, seed=1))
    assert table.attrs["relstat"]["time_unit"] == "d"
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert table.attrs["relstat"]["sources"][0]["sha256"] == digest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "reads format = 1, not 2"),
        ("crews", "crew", "Unknown key 'crew'. Did you mean 'crews'"),
        ('down = { dist = "uniform"', 'donw = { dist = "uniform"', "element 'B'.*mean 'down'"),
        ("scale = 290", "scale = -290", "plant.toml: element 'A': up: scale must be"),
        ("scale = 290", "scale = 290,5", "not valid TOML.*line 8"),
        ("[elements.B]", "[elements.B]\ncrews = 2", "Move it above"),
        ("[elements.B]", "[elements.C]\n[elements.B]", "element 'C': It needs an up law"),
        ("(A | B)", "(A | B | C)", "unknown element 'C'"),
        pytest.param("crews = 1", "crews = " + "[" * 5000 + "]" * 5000, "nested", id="nested"),
        pytest.param(MODEL, "", "exactly one of", id="empty"),
    ],
)
def test_bad_files_are_explained(tmp_path, old, new, message):
    path = tmp_path / "plant.toml"
    path.write_text(MODEL.replace(old, new), encoding="utf-8")
    with pytest.raises(rs.RelstatError, match=message):
        rs.load_model(path)


def test_a_file_that_is_missing_or_not_text_is_explained(tmp_path):
    with pytest.raises(rs.RelstatError, match=r"does not exist.*air-traffic"):
        rs.load_model(tmp_path / "none.toml")
    (tmp_path / "old.toml").write_text(MODEL, encoding="cp1251")
    with pytest.raises(rs.RelstatError, match="UTF-8"):
        rs.load_model(tmp_path / "old.toml")


def test_the_air_traffic_sample_has_the_papers_means():
    means = rs.read("air-traffic-sample").groupby("state", observed=True).duration.mean()
    assert means.tolist() == pytest.approx([108.8295, 6.564253], rel=1e-6)
