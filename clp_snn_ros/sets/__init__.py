"""Sets of labelled photographs: COCO, YOLO, or a folder for each name."""

from clp_snn_ros.sets.labelled import Annotation, Photograph, PhotographSet, SetError
from clp_snn_ros.sets.reading import has_boxes, read_set, splits_of
from clp_snn_ros.sets.writing import write_coco

__all__ = [
    "Annotation",
    "Photograph",
    "PhotographSet",
    "SetError",
    "has_boxes",
    "read_set",
    "splits_of",
    "write_coco",
]
