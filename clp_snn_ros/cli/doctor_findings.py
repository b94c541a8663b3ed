"""How a check of `clp-snn doctor` ends: with a finding, a note or a fault."""

from collections.abc import Callable

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.installation.libraries import explain

Check = Callable[[], str]


class DoctorError(ClpSnnError):
    """A check has found a fault."""


class Remark(str):
    """A finding that is no fault, but no proof that the part works either."""


def examine(check: Check) -> tuple[str, str]:
    """The verdict and the finding."""
    try:
        finding = check()
    except (ClpSnnError, OSError) as error:
        return "FAIL", str(error)
    except Exception as error:  # A broken library may raise anything, and the rest must be tried.
        return "FAIL", explain(error)
    return "note" if isinstance(finding, Remark) else "ok", finding
