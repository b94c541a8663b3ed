"""The paper's supplementary studies. Each module has a `study` that gives a report section."""

from typing import Any, NamedTuple

from clp_snn_ros.experiments.reports.page import Section


class Study(NamedTuple):
    section: Section
    results: dict[str, Any]  # For report.json.
