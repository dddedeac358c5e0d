"""Finding the stores that have a bus to themselves, behind a link that charges and one that discharges."""

from collections import defaultdict

import numpy as np

from jaxuc.formats.pypsa.attributes import defaults
from jaxuc.formats.pypsa.storage import is_efficiency
from jaxuc.formats.pypsa.tables import Components, Curve, Row

_STATED = ("active", "bus0", "bus1", "p_nom", "p_max_pu", "p_set", "p_init", "efficiency", "marginal_cost")
_ABSENT = defaults("links")


def take_store_links(components: Components) -> dict[str, dict[str, Row]]:
    """Each such store's links by "charge" and "discharge", with their `name`. One of the two may be missing.

    In `components`, the links are removed, and the store moves to the bus at their other end.
    """
    attached = defaultdict(list)
    for kind, rows in components.items():
        for name, row in rows.items():
            for key in (key for key in row if key.startswith("bus")):
                attached[row[key]].append((kind, name, key))
    found = {}
    for name, store in components["stores"].items():
        others = [entry for entry in attached[store["bus"]] if entry[:2] != ("stores", name)]
        rates = {"bus1": "charge", "bus0": "discharge"}
        links = {
            rates[key]: {**components[kind][link], "name": link}
            for kind, link, key in others
            if kind == "links" and key in rates and link in components[kind] and _is_plain(components[kind][link])
        }
        far = {link[key] for link in links.values() for key in rates} - {store["bus"]}
        is_alone = len(links) == len(others) == len({link["name"] for link in links.values()})
        if is_alone and len(far) == 1 and np.isnan(store["p_set"]).all():
            found[name], store["bus"] = links, far.pop()
            for link in links.values():
                del components["links"][link["name"]]
    return found


def _is_plain(link: Row) -> bool:
    """It has a limit, an efficiency, a price and set points, and nothing else."""
    if any(isinstance(value, Curve) for value in link.values()):
        return False
    is_default = (
        np.all((value == _ABSENT.get(key)) | (value != value)) for key, value in link.items() if key not in _STATED
    )
    return all(is_default) and bool(np.all(is_efficiency(link["efficiency"]) & (link["p_max_pu"] >= 0)))
