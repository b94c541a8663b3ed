# One box that may hold an object, with the features of its crop.

uint8 SEARCH = 0    # The search found the box,
uint8 DETECTOR = 1  # the robot's own detector did,
uint8 OPERATOR = 2  # or an operator drew it.

uint64 sample_id    # Names this crop from here on. Never 0.
uint8 origin        # Who gave the box.
string detector_id  # As in Detection.
float64[4] box      # Left, top, right, bottom, in pixels of the frame that was searched.
float64 objectness  # How much the box looks like one whole object.
float32[] values    # The feature vector, of unit length.
float32[] cue       # What would help the search to find the object again.
float32 sharpness   # From 0 (blurred or blank) to 1 (sharp).
