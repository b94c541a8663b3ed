"""Reading energy where the machine has a meter: RAPL on x86, or a Jetson's power rails."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

_INPUT_RAILS = ("VDD_IN", "POM_5V_IN")  # What feeds the whole module.
_AGX_RAILS = ("VDD_GPU_SOC", "VDD_CPU_CV", "VIN_SYS_5V0")  # The AGX Orin has no such rail.
_SAMPLE_SECONDS = 0.02


class Meter(Protocol):
    @property
    def name(self) -> str: ...

    def joules(self, work: Callable[[], object]) -> float:
        """Do the work, and return all that the metered parts used meanwhile."""


@dataclass(frozen=True)
class Rapl:
    packages: list[Path]
    name = "RAPL, processor packages"

    def joules(self, work: Callable[[], object]) -> float:
        before = [_read(zone / "energy_uj") for zone in self.packages]
        work()
        return 1e-6 * sum(
            (_read(zone / "energy_uj") - start) % _read(zone / "max_energy_range_uj")
            for zone, start in zip(self.packages, before, strict=True)
        )


@dataclass(frozen=True)
class Rails:
    channels: list[tuple[Path, Path]]  # Millivolts and milliamperes.
    name = "Jetson power rails, whole module"

    def watts(self) -> float:
        return 1e-6 * sum(_read(volts) * _read(amperes) for volts, amperes in self.channels)

    def joules(self, work: Callable[[], object]) -> float:
        samples: list[float] = []
        done = threading.Event()

        def sample() -> None:
            while not done.wait(_SAMPLE_SECONDS):
                samples.append(self.watts())

        sampler = threading.Thread(target=sample)
        sampler.start()
        start = time.perf_counter()
        try:
            work()
            seconds = time.perf_counter() - start
        finally:
            done.set()
            sampler.join()
        samples = samples or [self.watts()]
        return seconds * sum(samples) / len(samples)


def find_meter(devices: Path = Path("/sys/class")) -> Meter | None:
    """A meter that this user may read, or None."""
    for find in (_find_rapl, _find_rails):
        with suppress(OSError, ValueError):
            if meter := find(devices):
                meter.joules(lambda: None)
                return meter
    return None


def _find_rapl(devices: Path) -> Meter | None:
    zones = sorted(devices.glob("powercap/intel-rapl:*"))
    packages = [zone for zone in zones if (zone / "name").read_text().startswith("package")]
    return Rapl(packages) if packages else None


def _find_rails(devices: Path) -> Meter | None:
    rails = {}
    for label in devices.glob("hwmon/*/in*_label"):
        channel = label.name.removeprefix("in").removesuffix("_label")
        files = label.with_name(f"in{channel}_input"), label.with_name(f"curr{channel}_input")
        rails[label.read_text().strip()] = files
    for wanted in (_INPUT_RAILS, _AGX_RAILS):
        if channels := [rails[name] for name in wanted if name in rails]:
            return Rails(channels)
    return None


def _read(file: Path) -> int:
    return int(file.read_text())
