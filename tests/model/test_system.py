import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

import relstat as rs

UNIT = rs.Element(rs.laws.exponential(mean=9), rs.laws.exponential(mean=1))
TRIO = rs.Element(UNIT.up, UNIT.down, count=3)


def units(names):
    return dict.fromkeys(names, UNIT)


def truth_table(system):
    states = itertools.product([False, True], repeat=len(system.elements))
    return [system._network.works(state) for state in states]


def test_the_bridge_is_the_same_in_every_form():
    edges = ["sA", "sB", "AC", "BC", "AD", "BE", "CD", "CE", "Dt", "Et"]
    forms = [
        {"structure": "A & (D | C & E) | B & (E | C & D)"},
        {"paths": map(list, ["AD", "BE", "ACE", "BCD"])},
        {"edges": map(list, edges)},
    ]
    tables = [truth_table(rs.System(elements=units("ABCDE"), **form)) for form in forms]
    assert tables[0] == tables[1] == tables[2]
    assert sum(tables[0]) == 16


@given(st.lists(st.sets(st.sampled_from("sABCDEFt"), min_size=2, max_size=2), max_size=9))
def test_a_graph_works_when_a_search_finds_a_path(pairs):
    order = "sABCDEFt"
    edges = {tuple(sorted(pair, key=order.index)) for pair in pairs} - {("s", "t")}
    edges |= {("s", v) for v in "ABCDEF" if not any(head == v for _, head in edges)}
    edges |= {(v, "t") for v in "ABCDEF" if not any(tail == v for tail, _ in edges)}

    def has_path(state):
        reached = {"s"}
        for vertex, works in zip(order[1:], [*state, True], strict=True):
            if works and any((tail, vertex) in edges for tail in reached):
                reached.add(vertex)
        return "t" in reached

    expected = [has_path(state) for state in itertools.product([False, True], repeat=6)]
    assert truth_table(rs.System(edges=sorted(edges), elements=units("ABCDEF"))) == expected


def test_a_long_chain_of_pairs_is_two_gates_deep():
    stages = [["s"], *([f"a{i}", f"b{i}"] for i in range(2000)), ["t"]]
    edges = [(a, b) for left, right in itertools.pairwise(stages) for a in left for b in right]
    system = rs.System(edges=edges, elements=units(itertools.chain(*stages[1:-1])))
    assert [(k, len(inputs)) for k, inputs in system._network.gates] == [(1, 2)] * 2000 + [
        (2000, 2000)
    ]


def test_counted_elements_get_their_own_names():
    by_count = rs.System("atleast(1, P) & S", {"P": TRIO, "S": UNIT})
    assert list(by_count.elements) == ["P.1", "P.2", "P.3", "S"]
    for form in ({"structure": "(P.1 | P.2 | P.3) & S"}, {"edges": map(list, ["sP", "PS", "St"])}):
        assert truth_table(rs.System(elements={"P": TRIO, "S": UNIT}, **form)) == truth_table(
            by_count
        )


def test_a_large_system_has_a_short_repr():
    text = repr(rs.System("atleast(9, P)", {"P": rs.Element(UNIT.up, count=1000)}))
    assert len(text) < 100
    assert text.endswith("1,000 elements>")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one of"),
        ({"structure": "A & B", "paths": [["A", "B"]]}, "exactly one of"),
        ({"structure": "A & b"}, "unknown element 'b'. Did you mean 'B'"),
        ({"structure": "A"}, "'B' is defined but is not in the structure"),
        ({"structure": "A & B", "crews": 0}, "crews must be a whole number"),
        ({"structure": "A & B", "crews": 1.5}, "crews must be a whole number"),
        ({"edges": map(list, ["sA", "AB", "BA", "Bt"])}, "cycle: . → . → ."),
        ({"edges": map(list, ["sA", "Bt"])}, "no path"),
        ({"edges": map(list, ["sA", "At", "AB"])}, "'B' lies on no path"),
        ({"edges": map(list, ["sA", "AB", "Bt", "st"])}, "up for ever"),
        ({"edges": [["s", "A", "B"]]}, "must be a pair"),
        ({"paths": ["A", "B"]}, "Each of the paths must be a list"),
        ({"paths": [["A", "B"], []]}, "Each of the paths must be a list"),
        ({"paths": [["A", 1]]}, "in quotes"),
        ({"paths": [["P"]], "elements": {"P": TRIO}}, "such as 'P.1'"),
        ({"structure": "P.1", "elements": {"P": TRIO, "P.1": UNIT}}, "also the name of a copy"),
        ({"structure": "A", "elements": {}}, "no elements"),
        ({"structure": "A", "elements": {"A": UNIT.up}}, "must be an rs.Element"),
        ({"structure": "A", "elements": {"A": rs.Element(UNIT.up, count=10**9)}}, "the limit is"),
    ],
)
def test_bad_systems_are_explained(options, message):
    with pytest.raises(rs.RelstatError, match=message):
        rs.System(**{"elements": units("AB"), **options})


@pytest.mark.parametrize(
    ("up", "down", "message"),
    [
        (rs.laws.fixed(0), UNIT.down, "up: An element must work"),
        (UNIT.up, rs.laws.ageing(UNIT.down, q=0.5), "down: Virtual age"),
        (rs.laws.ageing(UNIT.up, ratio=0.9), None, "never repaired"),
    ],
)
def test_bad_elements_are_explained(up, down, message):
    with pytest.raises(rs.RelstatError, match=message):
        rs.Element(up, down)
