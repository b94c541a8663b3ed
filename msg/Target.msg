# One object, as an operator points it out. Give one of box, point, track_id and pin, or none:
# then it is the operator's region, or else the most prominent object, or the whole photograph.

float64[<=4] box    # Left, top, right, bottom, in pixels.
float64[<=2] point  # x and y, in pixels.
uint64 track_id     # From a Detection. Only the teach_object action reads it.
uint64 pin          # From the pick service.
uint64 frame        # The frame that the box or point is in, from Detections or View. 0: the newest.
uint8[] photograph  # An image file to look at instead of a camera frame.
