"""Lines, transformers and links, beside the real PyPSA."""

import warnings

import numpy as np
import pytest
from benchmarks.mixed import ROUNDING, pypsa_optimum

import jaxuc
from jaxuc.formats.native.case_document import case_document
from jaxuc.formats.pypsa.attributes import defaults
from jaxuc.formats.pypsa.standard_types import STANDARD_TYPES

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore::ResourceWarning"
)
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    pypsa = pytest.importorskip("pypsa")

HOURS = 3


def triangle():
    """Cheap power at `a` is held back by the line from there to the load at `c`."""
    network = pypsa.Network(snapshots=range(HOURS))
    network.add("Bus", ["a", "b", "c"], v_nom=[110, 110, 110], x=[1, 2, 3], y=50)
    network.add("Line", ["ab", "bc", "ac"], bus0=["a", "b", "a"], bus1=["b", "c", "c"], x=10, s_nom=[200, 200, 40])
    network.add("Generator", ["coal", "gas"], bus=["a", "c"], p_nom=300, marginal_cost=[10, 50])
    network.add("Load", "town", bus="c", p_set=[30, 100, 170])
    return network


def sources(network, folder):
    network.export_to_csv_folder(folder)
    network.export_to_netcdf(folder / "network.nc")
    return network, folder, folder / "network.nc"


def odd_network():
    """Each oddity moves a flow or a price."""
    network = triangle()
    network.snapshot_weightings["objective"] = [1, 2, 0.5]
    network.add("LineType", "own", x_per_length=0.4)
    network.add("TransformerType", "own", s_nom=30, vsc=10, vscr=6, tap_neutral=1, tap_step=5, phase_shift=148)
    network.add("Bus", ["low", "end", "idle"], v_nom=20)
    network.add("Bus", "heat", carrier="heat")
    network.add("Line", "own", bus0="b", bus1="a", type="own", length=90, num_parallel=2, s_nom=np.inf, v_ang_max=1)
    network.add("Line", "series", bus0="b", bus1="c", x=-90, s_nom=50, s_max_pu=[1, 0.05, 0.9])
    network.add("Line", "unbuilt", bus0="a", bus1="c", type="own", length=9, num_parallel=0)
    network.add("Transformer", "ab", bus0="a", bus1="low", type="25 MVA 110/20 kV", tap_position=4, num_parallel=2)
    network.add("Transformer", "own", bus0="c", bus1="low", type="own", tap_position=3, s_nom=1)
    network.add("Transformer", "spur", bus0="low", bus1="end", x=0.1, s_nom=9, phase_shift=[0, 5, 30])
    network.add("Link", "ab", bus0="end", bus1="heat", p_nom=4, efficiency=3, ramp_limit_up=1)
    back = {"p_min_pu": -1, "efficiency": 0.9, "marginal_cost": [1, -2, 3], "p_set": [2, np.nan, np.nan]}
    network.add("Link", "back", bus0="c", bus1="a", p_nom=7, **back)
    network.add("Link", "off", bus0="a", bus1="c", p_nom=70, active=False)
    network.add("Generator", "boiler", bus="heat", p_nom=50, marginal_cost=30)
    network.add("Generator", "export", bus="b", p_nom=200, sign=-1, marginal_cost=-4)
    network.add("Load", ["homes", "shops"], bus=["heat", "low"], p_set=[15, 3])
    network.add("Load", "rooftops", bus="b", p_set=[-70, 0, 0])
    return network


@pytest.fixture(scope="module")
def odd():
    return jaxuc.solve(jaxuc.from_pypsa(odd_network()), commitment=np.ones((HOURS, 3), bool))


def test_what_is_written_back_is_what_pypsa_writes(odd):
    ours, theirs = jaxuc.to_pypsa(odd, odd_network()), odd_network()
    assert ours.objective == pytest.approx(pypsa_optimum(theirs), rel=ROUNDING)
    flows = ("p0", "p1")
    written = {"lines": flows, "transformers": (*flows, "phase_shift_opt"), "links": flows}
    for kind, keys in (written | {"buses": ("p", "marginal_price", "v_ang")}).items():
        for key in keys:
            own = ours.components[kind].dynamic[key]
            assert list(own) == list(ours.components[kind].static.index)
            other = theirs.components[kind].dynamic[key].reindex_like(own).fillna(0)
            np.testing.assert_allclose(own, other, atol=1e-5 if key == "v_ang" else 0.01, err_msg=f"{kind} {key}")
    assert ours.transformers.s_nom_opt.tolist() == theirs.transformers.s_nom_opt.tolist() == [25, 30, 9]


def test_a_folder_and_a_file_read_as_the_live_network_does(tmp_path):
    live, *others = map(jaxuc.from_pypsa, sources(odd_network(), tmp_path))
    assert [case_document(case) for case in others] == [case_document(live)] * 2
    assert live.grid.branch_names[-5:] == ("ab (transformer)", "own (transformer)", "spur", "ab (link)", "back")
    assert (live.grid.buses.names, live.grid.buses.x[:3].tolist()) == (("a", "b", "c", "low", "end", "heat"), [1, 2, 3])
    assert (live.renewables.names, live.fleet.holds_reserve.tolist()) == (("negative load at b",), [True, True, False])


@pytest.mark.parametrize(
    ("kind", "name", "key", "value", "cause"),
    [
        ("lines", "ac", "s_nom", 20, "'ac' exceeds its limit"),
        ("links", "back", "p_nom", 3, "'back' exceeds its limit"),
        ("lines", "bc", "x", 11, "has another flow"),
        ("lines", "bc", "active", False, "lines and links are not the network's: see 'bc'"),
        ("loads", "shops", "bus", "a", "the bus 'a' is out of balance"),
    ],
)
def test_a_schedule_for_another_grid_is_not_written_back(odd, kind, name, key, value, cause):
    network = odd_network()
    network.components[kind].static.loc[name, key] = value
    with pytest.raises(jaxuc.InputError, match=cause):
        jaxuc.to_pypsa(odd, network)


@pytest.mark.parametrize("kind", STANDARD_TYPES)
def test_the_standard_types_are_pypsas(kind):
    assert STANDARD_TYPES[kind] == pypsa.Network().components[kind].static[list(defaults(kind))].to_dict("index")


def test_all_that_a_grid_cannot_state_is_named_at_once(tmp_path):
    network, ends, varying = triangle(), {"bus0": "a", "bus1": "b"}, [0.5, 0.6, 0.7]
    sizes = {"Link": {"p_nom": 9}, "Line": {"x": 1, "s_nom": 9}, "Transformer": {"x": 0.1, "s_nom": 9}}
    refused = {
        "capacity expansion, in s_nom_extendable": ("Line", {"s_nom_extendable": True}),
        "a phase shift that is optimised": ("Transformer", {"phase_shift_max": 5}),
        "a phase_shift that varies by snapshot": ("Transformer", {"phase_shift": varying}),
        "a v_ang_max that can bind beside a phase shift": ("Transformer", {"phase_shift": -3, "v_ang_max": 8}),
        "capacity expansion, in p_nom_extendable": ("Link", {"p_nom_extendable": True}),
        "maintenance scheduling, in maintainable": ("Link", {"maintainable": True}),
        "an efficiency that varies by snapshot": ("Link", {"efficiency": varying}),
        "an efficiency of 0 or less": ("Link", {"efficiency": -1}),
        "links with ramp limits": ("Link", {"ramp_limit_up": 1, "p_min_pu": -1}),
        "a piecewise marginal_cost": ("Link", {"marginal_cost": {0: 0.0, 1: 2.0}}),
        "a piecewise efficiency": ("Link", {"efficiency": {0: 0.0, 1: 0.9}}),
    }
    for name, (kind, attributes) in enumerate(refused.values()):
        network.add(kind, str(name), **ends, **sizes[kind], **attributes)
    for source in sources(network, tmp_path):
        with pytest.raises(jaxuc.InputError) as refusal:
            jaxuc.from_pypsa(source)
        assert [words for name, words in enumerate(refused) if f"{words} ('{name}')" not in str(refusal.value)] == []


@pytest.mark.parametrize(
    ("kind", "attributes", "cause"),
    [
        ("Line", {"x": 1, "bus1": "d"}, "line 'odd': bus1: unknown bus 'd'"),
        ("Line", {}, "line 'odd': its reactance x is 0"),
        ("Line", {"type": "NAYY 4x50 SE"}, "is 0; give it a length"),
        ("Line", {"type": "NAYY 4x50"}, "line 'odd': unknown type.*NAYY 4x50 SE"),
        ("Line", {"x": 1, "s_nom": 1, "s_max_pu": [1, np.nan, 1]}, "s_max_pu has no value in snapshot 2"),
        ("Line", {"x": 1, "s_nom": 1, "s_max_pu": [1, 1, -1]}, "is negative in snapshot 3"),
        ("Link", {"p_nom": 1, "p_set": 2}, "link 'odd': p_set lies outside its limits"),
        ("Link", {"p_nom": 1, "p_max_pu": [1, np.nan, 1]}, "link 'odd'.* 2"),
    ],
)
def test_a_faulty_branch_is_named_unless_a_copper_plate_sets_it_aside(kind, attributes, cause):
    network = triangle()
    network.add(kind, "odd", **{"bus0": "a", "bus1": "b", **attributes})
    with pytest.raises(jaxuc.InputError, match=cause):
        jaxuc.from_pypsa(network)
    assert jaxuc.from_pypsa(network, copper_plate=True).grid is None


def test_lines_between_buses_that_are_not_ac_need_a_resistance():
    network = triangle()
    network.buses["carrier"] = "electricity"
    with pytest.raises(jaxuc.InputError, match=r"line 'ab': its resistance r.*'electricity' and not 'AC'"):
        jaxuc.from_pypsa(network)


def test_only_a_live_network_can_change_a_standard_type(tmp_path):
    network, name = triangle(), "NAYY 4x50 SE"
    network.lines.loc["ab", ["type", "length"]] = name, 110**2
    network.line_types.loc[name, "x_per_length"] = 7
    network.export_to_csv_folder(tmp_path, export_standard_types=True)
    live, stored = map(jaxuc.from_pypsa, (network, tmp_path))
    assert live.grid.lines.reactance[0] == pytest.approx(7)
    assert stored.grid.lines.reactance[0] == pytest.approx(pypsa.Network(tmp_path).line_types.x_per_length[name])
    assert stored.notes == (f"as in PyPSA, a file's own figures for a standard type are ignored ('{name}')",)


def test_a_line_of_no_circuits_carries_what_is_chosen_as_in_pypsa():
    network = triangle()
    network.add("Line", "none", bus0="a", bus1="c", type="NAYY 4x50 SE", length=9, num_parallel=0, s_nom=20)
    links = jaxuc.from_pypsa(network).grid.links
    assert (links.names, links.p_min[0, 0], links.p_max[0, 0]) == (("none",), -20, 20)


def test_a_title_above_the_buses_does_not_hide_their_voltages(tmp_path):
    triangle().export_to_csv_folder(tmp_path)
    path = tmp_path / "buses.csv"
    path.write_text(f"Substations,,,\n{path.read_text()}")
    with pytest.raises(jaxuc.InputError, match=r"buses\.csv: line 2 has the header 'v_nom'"):
        jaxuc.from_pypsa(tmp_path)
