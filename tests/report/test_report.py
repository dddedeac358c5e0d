from dataclasses import replace

import by_hand
import numpy as np
import pytest
import triangle
from browser import shown_figures

import jaxuc
from jaxuc.cli import main

OF_ONE = ["generation", "commitment", "prices", "reserve", "cost"]
OF_MANY = ["cost_distribution", "on_probability"]
OF_GRID = ["map", "bus_prices", "congested_lines", "congestion_cost"]
HOSTILE = ("<script>document.title='run'</script>", "</svg><img src=x>", r"$\frac{$", "_base", "发电厂\x1b")
CASE = jaxuc.kazarlis()


@pytest.fixture(scope="module")
def result():
    return jaxuc.solve(CASE)


def test_the_figures_show_the_schedule(result):
    drawn = {name: figure.axes[0] for name, figure in jaxuc.figures(result).items()}
    assert list(drawn) == OF_ONE
    top = drawn["generation"].collections[-1].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(CASE.demand.max(), abs=1e-3)
    np.testing.assert_array_equal(drawn["commitment"].images[0].get_array(), result.commitment.T)
    np.testing.assert_array_equal(drawn["prices"].lines[0].get_ydata()[:-1], result.price)
    np.testing.assert_array_equal(drawn["reserve"].lines[0].get_ydata()[:-1], result.held_reserve)
    costs = [result.total_cost, result.fuel_cost, result.start_cost, result.lower_bound]
    assert [bar.get_width() for bar in drawn["cost"].patches] == costs


def test_a_schedule_in_chromium_keeps_names_as_text(result, open_page, tmp_path):
    named = replace(result, unit_names=(*HOSTILE, *result.unit_names[5:]), notes=HOSTILE[:1])
    jaxuc.write_solution(named, tmp_path / "s.json")
    assert main(["report", str(tmp_path / "s.json"), "--out", str(tmp_path / "r.html")]) == 0
    page = open_page(tmp_path / "r.html")
    assert shown_figures(page) == OF_ONE
    assert (page.title(), page.locator("script, img").count()) == ("jaxuc. Schedule: 10 units, 24 hours", 0)
    assert page.locator("td:first-child").all_inner_texts()[:4] == list(HOSTILE[:4])
    assert {*HOSTILE[1:4]} <= set(page.locator("#commitment text").all_text_contents())
    assert f"{result.total_cost:,.2f}" in page.inner_text("dl")
    assert f"Gap\n{result.gap:.3%}" in page.inner_text("dl")


def test_a_thousand_units_stay_readable(open_page, tmp_path):
    jaxuc.write_report(jaxuc.solve(jaxuc.kazarlis(1000, 168), config="fast"), tmp_path / "r.html")
    page = open_page(tmp_path / "r.html")
    assert shown_figures(page) == OF_ONE
    assert (tmp_path / "r.html").stat().st_size < 1e6
    assert page.locator("#generation text, #commitment text").count() < 70
    page.click("summary")
    assert page.locator("tr:visible").count() == 1001


def heights(area):
    return area.get_paths()[0].vertices[:, 1]


def test_the_figures_show_stores_loads_and_shortages_in_hours():
    drawn = {name: figure.axes[0] for name, figure in jaxuc.figures(by_hand.solution()).items()}
    assert list(drawn) == [*OF_ONE[:2], "storage_power", "storage_energy", "shortages", *OF_ONE[2:]]
    assert {axes.get_xlim() for name, axes in drawn.items() if name != "cost"} == {(0, 2)}
    stacked = np.concatenate([heights(area) for area in drawn["generation"].collections])
    assert (stacked.min(), stacked.max()) == (-45, 150)
    rates = [heights(area) for area in drawn["storage_power"].collections]
    assert (rates[0].min(), rates[-1].max()) == (-25, 34)
    assert drawn["storage_energy"].lines[0].get_xydata().tolist() == [[0.5, 10], [1, 20], [1.5, 5], [2, 0]]
    assert heights(drawn["shortages"].collections[0]).max() == 6
    assert drawn["prices"].lines[0].get_ydata()[2] == 500  # a price that is paid, unlike that of a shortfall
    assert [bar.get_width() for bar in drawn["cost"].patches] == [4180, 2680, 0, 1500]
    pumping = jaxuc.figures(replace(by_hand.solution(), power=np.array([[-7.0], [91], [100], [96]])))["generation"]
    assert min(heights(area).min() for area in pumping.axes[0].collections) == -52


def test_forty_stores_and_a_priced_shortage_in_chromium(open_page, tmp_path):
    two = by_hand.solution()
    many = {name: np.tile(getattr(two, name), 20) for name in vars(two) if name.startswith("storage_")}
    many["storage_names"] = (*HOSTILE, *(f"store {number}" for number in range(35)))
    jaxuc.write_solution(replace(two, **many), tmp_path / "s.json")
    assert main(["report", str(tmp_path / "s.json"), "--out", str(tmp_path / "r.html")]) == 0
    page = open_page(tmp_path / "r.html")
    assert shown_figures(page)[2:5] == ["storage_power", "storage_energy", "shortages"]
    assert (page.inner_text("h1"), page.locator("script, img").count()) == (
        "Schedule: 1 unit, 4 steps of 30 min (2 h)",
        0,
    )
    assert page.inner_text("p") == "This schedule pays for a shortage: 3.000 MWh unserved."
    assert all(fact in page.inner_text("dl") for fact in ("Penalties\n1,500.00", "Charged\n500.0 MWh"))
    assert "33 others" in page.locator("#storage_power text").all_text_contents()
    assert {*many["storage_names"][5:], HOSTILE[2]} <= set(page.locator("#storage_energy text").all_text_contents())
    assert page.locator("tr", has_text="coal").locator("td").all_inner_texts() == ["coal", "2", "179.0", "100.0"]
    assert page.locator("tr:visible").count() == 3 + 41 + 2


def test_a_study_in_chromium(open_page, tmp_path):
    study = jaxuc.study(CASE, tmp_path / "study", sample=200, config="fast")
    assert main(["report", str(study.path), "--out", str(tmp_path / "r.html")]) == (study.shortfall_share > 0)
    page = open_page(tmp_path / "r.html")
    assert shown_figures(page) == OF_MANY
    assert f"Mean cost\n{study.mean_cost:,.2f}" in page.inner_text("dl")
    assert sum(bar.get_height() for bar in jaxuc.figures(study)["cost_distribution"].axes[0].patches) == 200


def test_a_batch_with_a_shortfall_says_so(tmp_path):
    batch = jaxuc.solve(CASE, np.outer([1, 1.3], CASE.demand), "fast")
    assert list(jaxuc.figures(batch)) == OF_MANY + OF_ONE
    jaxuc.write_report(batch, tmp_path / "r.html", scenario=1)
    assert "This is not a feasible schedule" in (tmp_path / "r.html").read_text(encoding="utf-8")
    with pytest.raises(jaxuc.InputError, match="has scenarios 0 to 1"):
        jaxuc.figures(batch, scenario=2)
    with pytest.raises(jaxuc.InputError, match=r"must end in \.html"):
        jaxuc.write_report(batch, tmp_path / "batch.npz")


def test_nothing_running_and_nothing_converged_can_be_drawn(result, tmp_path):
    unit = {"name": "A", "p_min": 5, "p_max": 10, "b": 1, "initial_status": -1}
    lost = replace(result, status="not_converged", power=result.power * np.nan, total_cost=np.nan, fuel_cost=np.nan)
    for solution in (jaxuc.solve({"demand": [0], "units": [unit]}, config="fast"), lost):
        jaxuc.write_report(solution, tmp_path / "r.html")
        assert f"<dd>{solution.status}</dd>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def continent(side=78, lines=9000, steps=36):
    """Made-up results on a lattice of buses, with prices that part across 300 congested lines."""
    rng, small, buses = np.random.default_rng(0), triangle.solution(), side**2
    x, y = np.indices((side, side)).reshape(2, -1) + rng.uniform(-0.4, 0.4, (2, buses))
    source = rng.integers(buses - side, size=lines)
    target = source + np.where((rng.random(lines) < 0.5) & (source % side < side - 1), 1, side)
    price = 30 + np.outer(rng.random(steps), 20 * np.tanh((x - 40) / 9) + y / 5) + rng.random((steps, buses))
    line_price, shed = np.zeros((steps, lines)), np.zeros((steps, buses))
    line_price[:, :300] = rng.pareto(2, 300) * rng.random((steps, 300)) * (rng.random((steps, 300)) < 0.3)
    line_price[0, :300] += 0.1
    shed[7, 1234], price[7, 1234] = 3, 1000
    by_step = {
        name: values[np.arange(steps) % 3] for name, values in vars(small).items() if np.shape(values)[:1] == (3,)
    }
    names = np.array([f"b{bus}" for bus in range(buses)])
    labels = {
        "bus_names": names,
        "branch_from": names[source],
        "branch_to": names[target],
        "bus_x": x / 7,
        "bus_y": 43 + y / 10,
    }
    grid = {"bus_price": price, "shed": shed, "flow": rng.normal(0, 99, (steps, lines)), "line_price": line_price}
    grid |= {"overload": np.maximum(line_price - 6, 0), "congestion_cost": 200 * line_price}
    grid |= {name: tuple(values.tolist()) for name, values in labels.items()}
    return replace(small, **by_step | grid, branch_names=tuple(f"l{line}" for line in range(lines)))


def test_the_figures_show_prices_lines_and_places():
    one = triangle.solution()
    drawn = {name: figure.axes[0] for name, figure in jaxuc.figures(one).items()}
    assert list(drawn)[-4:] == OF_GRID
    np.testing.assert_array_equal(drawn["bus_prices"].images[0].get_array(), one.bus_price.T)
    assert (drawn["congested_lines"].images[0].get_array() > 0).tolist() == [[False, True, True], [False, False, True]]
    assert [bar.get_width() for bar in drawn["congestion_cost"].patches] == [32400, 15800]
    dots, lines, congested = drawn["map"].collections
    np.testing.assert_allclose(dots.get_array(), one.bus_price.mean(0)[:3])
    assert (len(lines.get_segments()), [ends.tolist() for ends in congested.get_segments()]) == (3, [[[0, 2], [1, 0]]])
    assert "no coordinates for 1 of 4 buses" in drawn["map"].get_title("left")


def test_a_grid_with_no_coordinates_or_no_true_prices_can_be_drawn(tmp_path):
    one = triangle.solution()
    assert list(jaxuc.figures(replace(one, bus_x=(), bus_y=(), branch_from=(), branch_to=())))[-4:] == [
        "cost",
        *OF_GRID[1:],
    ]
    nothing = {name: getattr(one, name) * np.nan for name in ("bus_price", "line_price", "congestion_cost")}
    jaxuc.write_report(replace(one, status="not_converged", **nothing), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert [name for name in OF_GRID if f'<figure id="{name}"' in page] == ["map", "congested_lines"]
    assert ">nan<" not in page


def test_six_thousand_buses_stay_readable_in_chromium(open_page, tmp_path):
    one = continent()
    dearest = one.congestion_cost.sum(0).argmax()
    names = [*one.branch_names[:dearest], HOSTILE[1], *one.branch_names[dearest + 1 :]]
    jaxuc.write_solution(replace(one, branch_names=tuple(names)), tmp_path / "s.npz")
    assert main(["report", str(tmp_path / "s.npz"), "--out", str(tmp_path / "r.html")]) == 0
    page = open_page(tmp_path / "r.html")
    assert shown_figures(page)[-4:] == OF_GRID
    assert (tmp_path / "r.html").stat().st_size < 1.5e6
    assert (page.locator("*").count() < 8000, page.locator("script, img").count()) == (True, 0)
    for name in OF_GRID:
        texts = page.locator(f"#{name} text").all_text_contents()
        assert len(texts) < 60 and (HOSTILE[1] in texts or name == "bus_prices")
    assert "Congested lines\n300 of 9,000" in page.inner_text("dl")
    assert page.locator("td").first.text_content() == HOSTILE[1]
    assert page.locator("tr", has_text="b1234").last.locator("td").all_text_contents()[-2:] == ["1,000.00", "3.000"]
