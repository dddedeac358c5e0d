"""A small case with a store, a flexible load and a priced shortage, and a schedule for it that no solver made."""

import numpy as np

import jaxuc

CASE = {
    "step_minutes": 30,
    "demand": [40, 60, 150, 100],
    "penalties": {"unserved": [500, None, 500, 500]},
    "units": [{"name": "coal", "p_min": 10, "p_max": 100, "b": 20, "initial_status": 1}],
    "renewables": [{"name": "wind", "p_max": 10}],
    "flexible_loads": [{"name": "smelter", "p_max": 20, "value": 30}],
    "storage": [
        {"name": "battery", "charge_max": 25, "discharge_max": 30, "energy_max": 20, "charge_efficiency": 0.8},
        {"name": "dam", "charge_max": 0, "discharge_max": 4, "energy_max": 2, "initial_energy": 2, "inflow": 6},
    ],
}


def solution():
    """6 MW go unserved for half an hour, and the dam spills what it cannot pass."""
    zeros, wind = np.zeros(4), np.full((4, 1), 10.0)
    return jaxuc.Solution(
        status="feasible",
        message="",
        total_cost=4180.0,
        fuel_cost=2680.0,
        start_cost=0.0,
        penalty_cost=1500.0,
        lower_bound=None,
        starts=0,
        iterations=1,
        commitment=np.ones((4, 1), bool),
        power=np.array([[71.0], [91], [100], [96]]),
        renewable_power=wind,
        renewable_max=wind,
        flexible_power=np.array([[20.0], [20], [0], [20]]),
        storage_power=np.array([[-25.0, 4], [-25, 4], [30, 4], [10, 4]]),
        storage_charge=np.array([[25.0, 0], [25, 0], [0, 0], [0, 0]]),
        storage_energy=np.array([[10.0, 2], [20, 2], [5, 2], [0, 2]]),
        storage_spill=np.array([[0.0, 1]] * 4),
        price=np.array([20.0, 20, 500, 20]),
        unserved=np.array([0.0, 0, 6, 0]),
        held_reserve=np.array([29.0, 9, 0, 4]),
        demand=np.array(CASE["demand"], float),
        **dict.fromkeys(("reserve", "reserve_price", "surplus", "missing_reserve"), zeros),
        unserved_penalty=np.array([500, np.inf, 500, 500]),
        unit_names=("coal",),
        renewable_names=("wind",),
        flexible_names=("smelter",),
        storage_names=("battery", "dam"),
        step_minutes=30,
    )
