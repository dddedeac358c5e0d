"""Rewrite the tables of case keys in docs/formats.md from jaxuc/formats/components.py."""

import re
from pathlib import Path

from jaxuc.formats.attributes import REQUIRED, Attribute, Component
from jaxuc.formats.components import CASE, LISTED, OF_GRID, PENALTIES
from jaxuc.formats.text.values import shown

PAGE = Path(__file__).parents[1] / "docs" / "formats.md"


def with_current_tables(page: str) -> str:
    """The page, with each component's table written afresh. A table is found by its first heading."""
    for component in (CASE, *LISTED.values(), *OF_GRID.values(), PENALTIES):
        old = re.search(rf"^\| {component.name} key \|.*\n(?:\|.*\n)*", page, re.MULTILINE)
        if not old:
            raise SystemExit(f"{PAGE.name} needs a line '| {component.name} key |' where that table belongs")
        page = page[: old.start()] + _table(component) + page[old.end() :]
    return page


def _table(component: Component) -> str:
    rows = [
        f"| `{key}` | {_meaning(attribute)} | {_default(attribute)} | {attribute.version} |\n"
        for key, attribute in component.attributes.items()
    ]
    return f"| {component.name} key | meaning | default | since version |\n|---|---|---|---|\n" + "".join(rows)


def _meaning(attribute: Attribute) -> str:
    parts = [attribute.meaning]
    if attribute.by_step or attribute.may_vary:
        parts.append("a number, or a list by step")
    if attribute.excludes:
        parts.append("not with " + ", ".join(f"`{key}`" for key in attribute.excludes))
    return "; ".join(parts)


def _default(attribute: Attribute) -> str:
    default = attribute.default
    if default is REQUIRED:
        return "required"
    words = f"`{default}`" if isinstance(default, str) else shown(default)
    if default in (None, "", ()):
        words = "none"
    return (attribute.default_words or words) + (" (also for null)" if attribute.nullable else "")


if __name__ == "__main__":
    PAGE.write_text(with_current_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
