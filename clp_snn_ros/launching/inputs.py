"""The topics that a robot's nodes read, as arguments of `clp-snn up` and of the launch file."""

INPUTS = {
    "image_topic": "The camera's topic. Default: image, in the namespace.",
    "depth_topic": "Depth images aligned with the camera's, which give objects a position.",
    "camera_info_topic": "The camera's calibration, which a position needs too.",
    "boxes_topic": "A detector's boxes, to be named in place of our own search.",
}
