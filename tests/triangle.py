"""Three buses in a triangle and a fourth behind a link, and their best schedule, worked out on paper.

The reactances are equal, so two thirds of what goes from north to city takes the direct line. That line is full in
hour 2, and overloaded in hour 3, when the island also sheds what its link cannot bring.
"""

import numpy as np

import jaxuc

CASE = {
    "penalties": {"unserved": 1000},
    "buses": [
        {"name": "north", "x": 0, "y": 2},
        {"name": "west", "x": -1, "y": 0},
        {"name": "city", "demand": [50, 110, 160], "x": 1, "y": 0},
        {"name": "isle", "demand": [10, 10, 25]},
    ],
    "lines": [
        {"name": "direct", "from": "north", "to": "city", "reactance": 1, "limit": 60, "penalty": 300},
        {"name": "upper", "from": "north", "to": "west", "reactance": 1},
        {"name": "lower", "from": "west", "to": "city", "reactance": 1},
    ],
    "links": [{"name": "cable", "from": "city", "to": "isle", "p_max": 20}],
    "units": [
        {"name": "coal", "bus": "north", "p_min": 0, "p_max": 300, "b": 10, "initial_status": 1},
        {"name": "gas", "bus": "west", "p_min": 0, "p_max": 90, "b": 40, "initial_status": 1},
    ],
}


def solution():
    zeros, demand = np.zeros(3), np.array([60.0, 120, 185])
    return jaxuc.Solution(
        status="feasible",
        message="",
        total_cost=22100.0,
        fuel_cost=8100.0,
        start_cost=0.0,
        penalty_cost=14000.0,
        lower_bound=None,
        starts=0,
        iterations=1,
        commitment=np.ones((3, 2), bool),
        power=np.array([[60.0, 0], [60, 60], [90, 90]]),
        **dict.fromkeys(("renewable_power", "renewable_max"), np.zeros((3, 0))),
        price=np.array([10, 70, (160 * 210 + 25 * 1000) / 185]),
        unserved=np.array([0.0, 0, 5]),
        held_reserve=np.array([330.0, 270, 210]),
        demand=demand,
        **dict.fromkeys(("reserve", "reserve_price", "surplus", "missing_reserve"), zeros),
        unserved_penalty=np.full(3, 1000.0),
        bus_price=np.array([[10.0, 10, 10, 10], [10, 40, 70, 70], [10, 110, 210, 1000]]),
        shed=np.array([[0.0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 5]]),
        flow=np.array([[40.0, 20, 20, 10], [60, 0, 60, 10], [90, 0, 90, 20]]),
        line_price=np.array([[0.0, 0, 0, 0], [90, 0, 0, 0], [300, 0, 0, 790]]),
        overload=np.array([[0.0, 0, 0, 0], [0, 0, 0, 0], [30, 0, 0, 0]]),
        congestion_cost=np.array([[0.0, 0, 0, 0], [5400, 0, 0, 0], [27000, 0, 0, 15800]]),
        unit_names=("coal", "gas"),
        bus_names=("north", "west", "city", "isle"),
        branch_names=("direct", "upper", "lower", "cable"),
        branch_from=("north", "north", "west", "city"),
        branch_to=("city", "west", "city", "isle"),
        bus_x=(0.0, -1.0, 1.0, np.nan),
        bus_y=(2.0, 0.0, 0.0, np.nan),
    )
