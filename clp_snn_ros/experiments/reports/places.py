"""A map of objects as a part of a report."""

from collections.abc import Iterable
from typing import Any

from clp_snn_ros.experiments.reports.page import Picture, Section, Table


def map_section(title: str, places: Iterable[Any]) -> tuple[Section, list[dict[str, Any]]]:
    """From `Place` messages: the section, and the same for report.json."""
    results, rows, pictures = [], [], []
    for place in places:
        position, size = ([part.x, part.y, part.z] for part in (place.position, place.size))
        facts = {"label": place.label, "position": position, "size": size, "gone": place.gone}
        seen = place.last_seen.sec + place.last_seen.nanosec / 1e9
        results.append(facts | {"confidence": place.confidence, "last_seen": seen})
        spot = ", ".join(f"{metres:.2f}" for metres in position)
        sides = " x ".join(f"{100 * metres:.0f}" for metres in size)
        rows.append((place.label, spot, sides, "gone" if place.gone else f"{place.confidence:.0%}"))
        if place.picture:
            pictures.append(Picture(bytes(place.picture), f"{place.label} at {spot}"))
    table = Table(("Name", "Centre (m)", "Size (cm)", "How sure"), rows)
    return Section(title, [table, *pictures] if rows else ["Nothing was placed."]), results
