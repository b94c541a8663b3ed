# What a lesson learns from one object in one picture.

std_msgs/Header header  # The image's header, unchanged. Empty for a photograph.
uint64 frame            # The frame's id, or 0.
string camera           # Full name of the extractor node that studied it.
string backbone         # Identity of the model.
float64 threshold       # The backbone's default novelty threshold (cosine similarity).
string label            # The object's name, if it came from BoxLabels.
string fault            # Why a labelled box could not be studied. Then there are no views.
float64[4] box          # Left, top, right, bottom, in pixels of the image or photograph.
uint32 dim              # Length of a view.
float32[] views         # Unit feature vectors, one after the other.
float32[] cue           # What helps the search to find the object again. Empty in frame mode.
float32 sharpness       # From 0 (blurred or blank) to 1 (sharp).
uint8[] picture         # JPEG for the lesson to keep.
float64[4] picture_box  # The box again, as shares of the picture.
