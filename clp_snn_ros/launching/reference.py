"""Writes config/default.yaml and docs/parameters.md from the settings classes.

Run `scripts/run python -m clp_snn_ros.launching.reference` after changing a setting.
"""

import json
from pathlib import Path
from textwrap import wrap

from clp_snn_ros.installation.paths import share_directory
from clp_snn_ros.ros.settings import SETTINGS

YAML_HEAD = """\
# Every parameter at its default. Copy this file, keep the lines that you change, and pass it as
# params_file:= or --params-file. The /**/ makes it apply under any namespace.
# Written by clp_snn_ros.launching.reference. The nodes do not read it unless it is passed.
"""
PAGE_HEAD = """\
# Parameters

<!-- Written by clp_snn_ros.launching.reference. -->

Pass a file such as [config/default.yaml](../config/default.yaml) as `params_file:=` or
`--params-file`. Launch arguments and flags win over the file.
[config/paper.yaml](../config/paper.yaml) has the paper's settings.

- A section may be `learner`, `/**/learner`, `/clp_snn/learner` or `/**`, and applies under any
  namespace. One that names another namespace applies only there. Sections of other packages'
  nodes, and their parameters under `/**`, are passed over, so the file can be the whole robot's.
- Values and sections mean what they mean to ROS. Sections of one name are merged. Of two that
  differ the later wins, also if it is `/**`, so put wildcards first.
- Unlike in ROS, a whole number does for a real one, and aliases are allowed. A file may have 1 MiB,
  and 200,000 values with its aliases written out.
- A misspelt node, parameter or value stops the start, and the message offers the nearest valid one.
  Under `/**`, where it may be another node's, a misspelt parameter gives a warning.
- Live parameters change at once, as in `ros2 param set /clp_snn/learner learning false`. The others
  change only while the node is unconfigured. A restarted node has its starting values again.
"""


def default_yaml() -> str:
    lines = [YAML_HEAD]
    for node, settings in SETTINGS.items():
        lines += [f"/**/{node}:", "  ros__parameters:"]
        for name, spec in settings.specs().items():
            comment = f"{spec.doc} One of {spec.accepts}." if spec.choices else spec.doc
            lines += [f"    # {line}" for line in wrap(comment, 94)]
            lines.append(f"    {name}: {json.dumps(spec.default)}")
        lines.append("")
    return "\n".join(lines)


def parameters_page() -> str:
    lines = [PAGE_HEAD]
    for node, settings in SETTINGS.items():
        lines += [f"## {node}", "", "| parameter | default | accepts | live | meaning |"]
        lines.append("|---|---|---|---|---|")
        for name, spec in settings.specs().items():
            cells = f"`{name}`", f"`{json.dumps(spec.default)}`", spec.accepts, "yes" * spec.live
            lines.append(f"| {' | '.join(cells)} | {spec.doc} |")
        lines.append("")
    return "\n".join(lines)


def files() -> dict[Path, str]:
    root = share_directory()
    return {
        root / "config" / "default.yaml": default_yaml(),
        root / "docs" / "parameters.md": parameters_page(),
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
