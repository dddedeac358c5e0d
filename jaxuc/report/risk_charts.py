"""When a study loses load: by step, and on a long horizon also by day and time of day."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator, PercentFormatter

from jaxuc.report.canvas import ORANGE, PALE, RED, SHARP, Clock, canvas, held, legend
from jaxuc.studies.adequacy import Adequacy
from jaxuc.studies.losses import MINUTES_A_DAY

_MOST_BARS = 400  # past this, a step is too narrow to see
_FEWEST_DAYS = 7  # for a map by day


def draw_risk(adequacy: Adequacy, clock: Clock) -> dict[str, Figure]:
    """Nothing if no load was lost."""
    if not adequacy.risk.any():
        return {}
    drawn = {"risk": _by_step(adequacy, clock)}
    if clock.steps * clock.minutes >= _FEWEST_DAYS * MINUTES_A_DAY and clock.minutes < MINUTES_A_DAY:
        drawn["risk_by_day"] = _by_day(adequacy, clock)
    return drawn


def _by_step(adequacy: Adequacy, clock: Clock) -> Figure:
    """On a long horizon a bar stands for the worst step of whole days, since a mean would flatten the peaks."""
    a_day = max(round(MINUTES_A_DAY / clock.minutes), 1)
    width = 1 if clock.steps <= _MOST_BARS else a_day * -(-clock.steps // (a_day * _MOST_BARS))
    worst = f", in the worst step of each {width * clock.minutes / 60:,g} hours" * (width > 1)
    figure, axes = canvas(f"Chance of losing load{worst}", "Share of scenarios", 3, clock)
    starts = np.arange(0, clock.steps, width)
    edges = clock.edges[[*starts, -1]]
    seen = adequacy.risk, adequacy.risk_low, adequacy.risk_high
    risk, low, high = (held(np.maximum.reduceat(values, starts)) for values in seen)
    band = axes.fill_between(edges, low, high, step="post", linewidth=0, color=RED, alpha=0.2)
    line = axes.step(edges, risk, where="post", color=RED, linewidth=1.6 if len(starts) <= 100 else 0.9)[0]
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend(axes, [line, band], ["Chance", f"{100 * adequacy.confidence:g} % confidence"])
    return figure


def _by_day(adequacy: Adequacy, clock: Clock) -> Figure:
    """A column for each 24 hours from the start. The scale is a square root, so that small risks show."""
    figure, axes = canvas("Chance of losing load, by day and hour", "Hour of the day", 3.4)
    days, rows = -int(-clock.steps * clock.minutes // MINUTES_A_DAY), int(np.ceil(MINUTES_A_DAY / clock.minutes))
    middles = MINUTES_A_DAY * (np.arange(days) + (np.arange(rows)[:, None] + 0.5) / rows)
    steps = np.minimum(middles // clock.minutes, clock.steps).astype(int)
    image = axes.imshow(
        np.append(adequacy.risk, np.nan)[steps].astype(np.float32),
        cmap=LinearSegmentedColormap.from_list("risk", [PALE, ORANGE, RED, "#4a0f0c"]),
        norm=PowerNorm(0.5, 0, adequacy.risk.max()),
        aspect="auto",
        origin="lower",
        interpolation="nearest" if days <= SHARP else "antialiased",
        extent=(0.5, days + 0.5, 0, 24),
    )
    axes.set_xlabel("Day")
    axes.locator_params("x", integer=True)
    axes.yaxis.set_major_locator(MultipleLocator(6))
    scale = axes.inset_axes((1.03, 0, 0.02, 1))
    figure.colorbar(image, scale, label="Share of scenarios", format=PercentFormatter(1), ticks=MaxNLocator(5))
    return figure
