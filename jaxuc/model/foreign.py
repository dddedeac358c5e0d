"""Other libraries' classes, for annotations. An editor sees the real ones, and a run imports none of them."""

import sys
from typing import TYPE_CHECKING

__all__ = ["Client", "DataFrame", "Dataset", "Figure", "GradientTransformation", "Network", "Series"]

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure
    from optax import GradientTransformation
    from pandas import DataFrame, Series
    from pypsa import Network
    from xarray import Dataset
else:

    class _StandIn(type):
        """Bears a class's name for `help` and `typing.get_type_hints`, and knows its instances."""

        def __instancecheck__(cls, value: object) -> bool:
            # No instance can exist before its library is imported.
            return isinstance(value, getattr(sys.modules.get(cls.__module__), cls.__name__, ()))

    def _stand_in(module: str, name: str) -> type:
        return _StandIn(name, (), {"__module__": module})

    Client = _stand_in("distributed", "Client")
    Figure = _stand_in("matplotlib.figure", "Figure")
    GradientTransformation = _stand_in("optax", "GradientTransformation")
    DataFrame = _stand_in("pandas", "DataFrame")
    Series = _stand_in("pandas", "Series")
    Network = _stand_in("pypsa", "Network")
    Dataset = _stand_in("xarray", "Dataset")
