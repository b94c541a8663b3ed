"""Where the package's files are, however it was installed."""

import os
from pathlib import Path
from xml.etree import ElementTree


def share_directory() -> Path:
    """The folder that holds package.xml, `config/`, `launch/` and the message definitions."""
    package = Path(__file__).resolve().parents[1]
    checkout = package.parent
    installed = (prefix / "share" / package.name for prefix in package.parents)
    for folder in (checkout, *installed):
        if (folder / "package.xml").is_file() and (folder / "msg").is_dir():
            return folder
    raise FileNotFoundError(f"share/{package.name} is missing. Install the package again.")


def camera_profile() -> dict[str, str]:
    """The environment in which Fast DDS has room for a raw frame, unless the user chose one."""
    variable = "FASTRTPS_DEFAULT_PROFILES_FILE"
    return {variable: os.environ.get(variable) or str(share_directory() / "config/fastdds.xml")}


def cache_directory() -> Path:
    """The folder for everything that can be made again."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "clp_snn_ros"


def version() -> str:
    return ElementTree.parse(share_directory() / "package.xml").findtext("version", "")
