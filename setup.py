"""Packaging for pip. The version is in package.xml, and the libraries are in requirements/."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup


def requirements(file: Path) -> list[str]:
    lines = file.read_text(encoding="utf-8").splitlines()
    return [requirement for line in lines if (requirement := line.partition("#")[0].strip())]


def files(folder: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).glob("*") if path.is_file())


manifest = ElementTree.parse("package.xml")
name = manifest.findtext("name")
extras = {file.stem: requirements(file) for file in Path("requirements").glob("*.txt")}

setup(
    name=name,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    install_requires=extras.pop("base"),
    extras_require=extras,
    packages=find_packages(include=[f"{name}*"]),
    package_data={"": ["**/*"]},
    exclude_package_data={"": ["*.pyc", "*.nbc", "*.nbi"]},
    entry_points={"console_scripts": [f"clp-snn = {name}.cli:main"]},
    # Laid out as colcon would, but for the messages: they are built from these on first use.
    data_files=[
        (f"lib/{name}", files("scripts/nodes")),
        ("share/ament_index/resource_index/packages", [f"resource/{name}"]),
        (f"share/{name}", ["CMakeLists.txt", "package.xml"]),
        *(
            (f"share/{name}/{folder}", files(folder))
            for folder in ("action", "cmake", "config", "launch", "msg", "requirements", "srv")
        ),
    ],
)
