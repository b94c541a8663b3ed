# The objects in one camera frame, in scene mode. One comes for each frame that was looked at.

std_msgs/Header header  # The image's header, unchanged.
uint64 frame            # The frame's id: the sample_id of its Prediction and of its View.
string camera           # Full name of the extractor node that saw it.
uint32 width            # Of the image, in pixels.
uint32 height           # The same.
float64 time            # Seconds from some start. It follows the stamps where they advance.
Detection[] detections  # The surest first, or in the order of the robot's own detector.
