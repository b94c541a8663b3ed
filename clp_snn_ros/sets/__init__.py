"""Sets of labelled photographs: COCO, YOLO, Pascal VOC, LabelMe, CVAT, CSV or plain folders."""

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
