"""The look that the figures share. Nothing here touches pyplot or Matplotlib's settings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxuc.errors import printable

BLUE, ORANGE, GREEN, RED, INK, PALE = "#2b6ca3", "#e08a1e", "#6dba6a", "#c8322b", "#1d2733", "#e9eef3"
_NAMED_ROWS = 40
_LABEL_LETTERS = 20


def label(name: str) -> str:
    """A user's text, short enough for a figure. Draw it with `parse_math` off."""
    text = printable(name)
    return text if len(text) <= _LABEL_LETTERS else f"{text[: _LABEL_LETTERS - 7]}…{text[-6:]}"


def canvas(title: str, ylabel: str, height: float, hours: int | None = None) -> tuple[Figure, Axes]:
    """A figure with one plot. All have the same margins, so that their hours line up on the page."""
    figure = Figure(figsize=(10, height))
    axes = figure.add_axes((0.14, 0.5 / height, 0.66, 1 - 0.9 / height))
    axes.set_title(title, loc="left", fontweight="bold", color=INK)
    axes.set_ylabel(ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if hours is not None:
        axes.set(xlim=(0.5, hours + 0.5), xlabel="Hour")
        axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1, steps=[1, 1.2, 2, 2.4, 4, 6, 10]))
    return figure, axes


def steps(
    values: Float[np.ndarray, "*series hour"],
) -> tuple[Float[np.ndarray, " edge"], Float[np.ndarray, "... edge"]]:
    """The points of a line that holds each value through its hour, when drawn with steps after them."""
    return np.arange(values.shape[-1] + 1) + 0.5, np.concatenate([values, values[..., -1:]], -1)


def hourly_line(axes: Axes, values: Float[np.ndarray, " hour"], **style: Any) -> Any:
    """Draw values by hour, more finely on a long horizon."""
    return axes.step(*steps(values), where="post", linewidth=np.clip(200 / len(values), 0.3, 1.6), **style)[0]


def legend(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend in the right margin."""
    box = axes.legend(handles, [""] * len(labels), loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    for text, words in zip(box.get_texts(), labels):
        text.set(text=words, parse_math=False)


def unit_map(title: str, on: Float[np.ndarray, "hour unit"], names: Sequence[str], is_chance: bool) -> Figure:
    """Units against hours. Where there are too many to name, they are sorted by their time on."""
    (hours, units), named = on.shape, on.shape[1] <= _NAMED_ROWS
    figure, axes = canvas(title, "" if named else "Units, by hours on", 1.3 + 0.18 * units if named else 6, hours)
    order = np.arange(units) if named else np.lexsort((np.argmax(on, 0), -on.sum(0)))
    image = axes.imshow(
        on.T[order].astype(np.float32),
        cmap=LinearSegmentedColormap.from_list("on", [PALE, BLUE]),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest" if hours <= 800 and units <= 800 else "antialiased",
        extent=(0.5, hours + 0.5, units + 0.5, 0.5),
    )
    if named:
        axes.set_yticks(np.arange(1, units + 1), list(map(label, names)), parse_math=False, fontsize=8)
        axes.hlines(np.arange(1, units) + 0.5, 0.5, hours + 0.5, color="white", linewidth=1.5)
    if is_chance:
        figure.colorbar(image, axes.inset_axes((1.03, 0, 0.02, 1)), label="Share of scenarios")
    else:
        legend(axes, [Patch(color=BLUE), Patch(color=PALE)], ["On", "Off"])
    return figure
