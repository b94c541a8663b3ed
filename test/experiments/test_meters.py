"""The meters read folders laid out as Linux's /sys/class."""

import time

import pytest

from clp_snn_ros.experiments.meters import find_meter


def write(folder, **files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, value in files.items():
        (folder / name).write_text(f"{value}\n")


def test_rapl_counts_each_package_once_and_across_a_wrap(tmp_path):
    package, core = (tmp_path / f"powercap/intel-rapl:{zone}" for zone in ("0", "0:0"))
    write(package, name="package-0", energy_uj=9_000_000, max_energy_range_uj=10_000_000)
    write(core, name="core", energy_uj=0, max_energy_range_uj=10_000_000)

    def work():
        write(package, energy_uj=2_000_000)
        write(core, energy_uj=1_000_000)

    assert find_meter(tmp_path).joules(work) == pytest.approx(3)


def test_a_jetsons_input_rail_gives_power_times_time(tmp_path, monkeypatch):
    monitor = tmp_path / "hwmon/hwmon1"
    write(monitor, in1_label="VDD_IN", in1_input=5000, curr1_input=1200)
    write(monitor, in2_label="VDD_SOC", in2_input=5000, curr2_input=300)
    meter = find_meter(tmp_path)
    monkeypatch.setattr(time, "perf_counter", iter([10.0, 12.0]).__next__)
    joules = meter.joules(lambda: None)
    monkeypatch.undo()
    assert joules == pytest.approx(5 * 1.2 * 2)


def test_a_meter_that_cannot_be_read_is_no_meter(tmp_path):
    assert find_meter(tmp_path) is None
    write(tmp_path / "powercap/intel-rapl:0", name="package-0")
    assert find_meter(tmp_path) is None
