"""CLP-SNN for ROS 2: learn new objects one frame at a time, without forgetting old ones."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import TYPE_CHECKING, Any

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.moved import MovedModules

if TYPE_CHECKING:
    from clp_snn_ros.client.robot import Robot
    from clp_snn_ros.learning.classifier import ClpSnnClassifier as ClpSnnClassifier
    from clp_snn_ros.learning.learner import Learner, Prediction
    from clp_snn_ros.places.places import Places
    from clp_snn_ros.scene.finder import Finder
    from clp_snn_ros.scene.naming import Detection
    from clp_snn_ros.vision.backbone import Backbone

__all__ = ["Backbone", "Detection", "Finder", "Learner", "Places", "Prediction", "Robot"]

# Imported on first use, so that each process pays only for the layer that it needs.
_HOMES = {
    "Backbone": "vision.backbone",
    "ClpSnnClassifier": "learning.classifier",  # Not in __all__: it needs scikit-learn.
    "Detection": "scene.naming",
    "Finder": "scene.finder",
    "Learner": "learning.learner",
    "Places": "places.places",
    "Prediction": "learning.learner",
    "Robot": "client.robot",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    except ModuleNotFoundError:
        raise
    except Exception as error:  # Python would report an AttributeError as "cannot import name".
        from clp_snn_ros.installation.libraries import BrokenLibraryError, explain

        if isinstance(error, ClpSnnError):
            raise
        raise BrokenLibraryError(explain(error)) from error


class _InterfaceFinder:
    """Supplies `msg`, `srv` and `action` where colcon has not installed them beside this file."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in (f"{__name__}.msg", f"{__name__}.srv", f"{__name__}.action"):
            return None
        from clp_snn_ros.installation import interfaces

        generated = str(interfaces.load())
        if generated not in __path__:
            __path__.append(generated)
        return PathFinder.find_spec(name, [generated])


# Last, so they are asked only for what is nowhere else.
sys.meta_path += [MovedModules(), _InterfaceFinder]
