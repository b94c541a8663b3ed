# What the feature extractor made of one camera frame, in scene mode.

std_msgs/Header header  # The image's header, unchanged.
uint64 frame            # Names this frame from here on; stamps may repeat, this does not. Never 0.
string camera           # Full name of the extractor node that saw it.
string backbone         # Identity of the model. A memory takes features of one identity only.
float64 threshold       # The backbone's default novelty threshold (cosine similarity).
uint32 width            # Of the image, in pixels.
uint32 height           # The same.
float64[4] region       # The operator's box: left, top, width, height, as shares of the frame.
bool find_unknown       # Objects that nobody has taught are wanted too.
float64 time            # Seconds from some start. It follows the stamps where they advance.
float32[] motion        # The camera's step since the frame before.
bool cut                # Nothing carries over from the frame before.

uint64[] sample_ids     # The findings of the last few searches,
float64[] boxes         # where each is in this frame (four numbers each),
float32[] positions     # and in space (three each, or NaN).

bool searched                    # A search has just ended, or its result is repeated.
Finding[] findings               # What it found.
std_msgs/Header searched_header  # Of the image that it searched.
uint8[] picture                  # That image as a small JPEG, for questions and lessons to keep.
