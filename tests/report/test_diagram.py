from itertools import combinations

import pytest

import relstat as rs


def system(structure=None, names="", count=1, **shape):
    element = rs.Element(rs.laws.exponential(mean=5), rs.laws.exponential(mean=1), count=count)
    return rs.System(structure, dict.fromkeys(names, element), **shape)


def places(ax):
    return {text.get_text(): text.get_position() for text in ax.texts}


def test_series_runs_across_and_parallel_is_stacked():
    at = places(system("(A | B & C) & D", "ABCD").plot())
    assert at["B"][1] == at["C"][1] != at["A"][1]
    assert at["B"][0] < at["C"][0] < at["D"][0]


def test_every_edge_of_a_bridge_runs_from_left_to_right():
    edges = ["sA", "sB", "AC", "BD", "AE", "BE", "EC", "ED", "Ct", "Dt"]
    at = places(system(names="ABCDE", edges=map(list, edges)).plot())
    assert all(at[tail][0] < at[head][0] for tail, head in edges if tail in at and head in at)
    assert sorted(at) == list("ABCDE")


def test_a_long_list_is_abridged_and_says_how_many_are_needed():
    at = places(system("atleast(900, P)", "P", count=1000).plot())
    assert list(at) == ["P.1", "P.2", "P.3", "996 more", "P.1000", "900 of 1,000"]


@pytest.mark.parametrize("model", ["air-traffic", "distributed", "parallel-queue", None])
def test_boxes_hold_their_names_and_do_not_overlap(model, names):
    awkward = system(names=[*names, "WWWWMMMM"], paths=[names[:2], [*names[2:], "WWWWMMMM"]])
    drawn = rs.load_model(model) if model else awkward
    ax = drawn.plot()
    ax.figure.draw_without_rendering()
    boxes = [patch.get_window_extent() for patch in ax.patches]
    assert set(places(ax)) == set(drawn.elements)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    for box, text in zip(boxes, ax.texts, strict=True):
        assert box.x0 < text.get_window_extent().x0 < text.get_window_extent().x1 < box.x1
