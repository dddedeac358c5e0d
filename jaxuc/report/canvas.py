"""The look that the figures share. Nothing here touches pyplot or Matplotlib's settings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxuc.errors import printable

BLUE, ORANGE, GREEN, RED, INK, PALE = "#2b6ca3", "#e08a1e", "#6dba6a", "#c8322b", "#1d2733", "#e9eef3"
YELLOW, BROWN, PINK, GREY = "#e6c229", "#8c6239", "#d98cb3", "#8a939c"
NAMED_ROWS = 40
SHARP = 800  # cells along a side of an image that each get a pixel of their own
_LABEL_LETTERS = 20
_LONG = 400  # steps past which areas are drawn as pixels, to keep the page small

Band = tuple[str, Float[np.ndarray, " hour"], Any]
"""An area's label, its heights and its colour."""


class Clock(NamedTuple):
    """A time axis in hours. Hourly steps lie around their numbers, and others where they fall after the start."""

    steps: int
    minutes: float

    @property
    def edges(self) -> Float[np.ndarray, " edge"]:
        """Where each step begins, and the last one ends."""
        return np.arange(self.steps + 1) * self.minutes / 60 + 0.5 * (self.minutes == 60)

    @property
    def area_style(self) -> dict[str, Any]:
        """For an area that holds each value through its step."""
        return {"step": "post", "linewidth": 0, "rasterized": self.steps > _LONG}


def label(name: str) -> str:
    """A user's text, short enough for a figure. Draw it with `parse_math` off."""
    text = printable(name)
    return text if len(text) <= _LABEL_LETTERS else f"{text[: _LABEL_LETTERS - 7]}…{text[-6:]}"


def canvas(title: str, ylabel: str, height: float, clock: Clock | None = None) -> tuple[Figure, Axes]:
    """A figure with one plot. All have the same margins, so that their hours line up on the page."""
    figure = Figure(figsize=(10, height))
    axes = figure.add_axes((0.14, 0.5 / height, 0.66, 1 - 0.9 / height))
    axes.set_title(title, loc="left", fontweight="bold", color=INK)
    axes.set_ylabel(ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if clock is not None:
        is_hourly = clock.minutes == 60
        axes.set(xlim=clock.edges[[0, -1]], xlabel="Hour" if is_hourly else "Hours from the start")
        ticks = MaxNLocator(12, integer=True, min_n_ticks=1 if is_hourly else 3, steps=[1, 1.2, 2, 2.4, 4, 6, 10])
        axes.xaxis.set_major_locator(ticks)
    return figure, axes


def held(values: Float[np.ndarray, "*series hour"]) -> Float[np.ndarray, "*series edge"]:
    """The heights at a clock's `edges` that hold each value through its step, when drawn with steps after them."""
    return np.concatenate([values, values[..., -1:]], -1)


def line_width(clock: Clock) -> float:
    """Finer on a long horizon."""
    return float(np.clip(200 / clock.steps, 0.3, 1.6))


def step_line(axes: Axes, clock: Clock, values: Float[np.ndarray, " hour"], **style: Any) -> Any:
    """Draw values by step."""
    return axes.step(clock.edges, held(values), where="post", linewidth=line_width(clock), **style)[0]


def stack(axes: Axes, clock: Clock, bands: Sequence[Band]) -> list[Any]:
    """Draw areas on top of each other, away from zero. All must have one sign."""
    if not bands:
        return []
    heights = held(np.nan_to_num([values for _, values, _ in bands], posinf=0, neginf=0))
    return axes.stackplot(clock.edges, heights, colors=[colour for *_, colour in bands], **clock.area_style)


def legend(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend in the right margin."""
    box = axes.legend(handles, [""] * len(labels), loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    for text, words in zip(box.get_texts(), labels):
        text.set(text=words, parse_math=False)


def unit_map(
    title: str, clock: Clock, on: Float[np.ndarray, "hour unit"], names: Sequence[str], is_chance: bool
) -> Figure:
    """Units against time. Where there are too many to name, they are sorted by their time on."""
    order = np.arange(len(names)) if len(names) <= NAMED_ROWS else np.lexsort((np.argmax(on, 0), -on.sum(0)))
    scale = "Share of scenarios" if is_chance else None
    figure = share_map(title, clock, on[:, order], [label(names[unit]) for unit in order], "Units, by hours on", scale)
    if not is_chance:
        legend(figure.axes[0], [Patch(color=BLUE), Patch(color=PALE)], ["On", "Off"])
    return figure


def share_map(
    title: str, clock: Clock, shares: Float[np.ndarray, "hour row"], labels: Sequence[str], rows: str, scale: str | None
) -> Figure:
    """A `row_map` of values from 0 to 1. `scale` asks for a colour bar."""
    blues = LinearSegmentedColormap.from_list("on", [PALE, BLUE])
    figure, axes = row_map(title, clock, shares, labels, rows, blues, Normalize(0, 1))
    if scale:
        figure.colorbar(axes.images[0], axes.inset_axes((1.03, 0, 0.02, 1)), label=scale)
    return figure


def row_map(
    title: str,
    clock: Clock,
    values: Float[np.ndarray, "hour row"],
    labels: Sequence[str],
    rows: str,
    colours: Colormap | str,
    scale: Normalize,
) -> tuple[Figure, Axes]:
    """Values as shades, in a row for each of the `labels`. `rows` stands in for too many of those."""
    count, (start, end), named = len(labels), clock.edges[[0, -1]], len(labels) <= NAMED_ROWS
    figure, axes = canvas(title, "" if named else rows, 1.3 + 0.18 * count if named else 6, clock)
    axes.imshow(
        values.T.astype(np.float32),
        cmap=colours,
        norm=scale,
        aspect="auto",
        interpolation="nearest" if max(clock.steps, count) <= SHARP else "antialiased",
        extent=(start, end, count + 0.5, 0.5),
    )
    if named:
        axes.set_yticks(np.arange(1, count + 1), labels, parse_math=False, fontsize=8)
        axes.hlines(np.arange(1, count) + 0.5, start, end, color="white", linewidth=1.5)
    return figure, axes
