# What the feature extractor made of one camera frame.

std_msgs/Header header  # The image's header, unchanged.
uint64 sample_id        # Names this frame from here on; stamps may repeat, this does not. Never 0.
string camera           # Full name of the extractor node that saw it.
string backbone         # Identity of the model. A memory takes features of one identity only.
float64 threshold       # The backbone's default novelty threshold (cosine similarity).
float32[] values        # The feature vector, of unit length.
float32 sharpness       # From 0 (blurred or blank) to 1 (sharp).
uint8[] thumbnail       # JPEG of the region that was looked at. May be empty.
