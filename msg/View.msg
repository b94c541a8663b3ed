# A camera frame for display. Published only while someone subscribes, at a limited rate.

std_msgs/Header header  # The image's header, unchanged.
uint64 sample_id        # The frame's id, as in its Prediction.
string camera           # Full name of the extractor node. Set its region parameter to move the box.
uint8[] jpeg            # The whole frame, scaled down.
float64[4] region       # The part looked at: left, top, width, height, as shares of the frame.
