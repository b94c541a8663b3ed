"""Where the package's files are, however it was installed."""

import os
import stat
import tempfile
from pathlib import Path
from xml.etree import ElementTree

# Fast DDS 3, which Kilted has, reads the second.
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")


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
    chosen = next(filter(None, map(os.environ.get, PROFILE_VARIABLES)), None)
    profile = chosen or str(share_directory() / "config/fastdds.xml")
    return {name: os.environ.get(name) or profile for name in PROFILE_VARIABLES}


def cache_directory() -> Path:
    """The folder for everything that can be made again."""
    return or_temporary(user_cache() / "clp_snn_ros")


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or home() / ".cache")


def home() -> Path:
    """The user's home, which a container's user may not have."""
    try:
        return Path.home()
    except RuntimeError:
        return Path(os.devnull)


def or_temporary(path: Path) -> Path:
    """The path if it exists or can be made, or else one of the same name that can."""
    if os.access(path, os.R_OK) or is_writable(path):
        return path
    return temporary_directory() / path.name


def is_writable(path: Path) -> bool:
    """Whether this is a folder to write in, or could be made as a file or folder."""
    nearest = next(p for p in (path, *path.absolute().parents) if os.access(p, os.F_OK))
    try:
        with tempfile.TemporaryFile(dir=nearest):  # For root, os.access says yes too often.
            return True
    except OSError:
        return False


def temporary_directory() -> Path:
    """A folder that only this user can write, since code is loaded from it."""
    folder = Path(tempfile.gettempdir(), f"clp_snn_ros-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(f"Others can write {folder}. Remove it, or set XDG_CACHE_HOME.")
    return folder


def find_room_for_ros_logs() -> None:
    """ROS refuses to start if it cannot make its log file."""
    logs = Path(os.environ.get("ROS_HOME") or home() / ".ros", "log")
    if not os.environ.get("ROS_LOG_DIR") and not is_writable(logs):
        os.environ["ROS_LOG_DIR"] = str(temporary_directory() / "log")


def version() -> str:
    return ElementTree.parse(share_directory() / "package.xml").findtext("version", "")
