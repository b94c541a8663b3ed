# The learner's answer for one camera frame.

std_msgs/Header header  # The image's header, unchanged.
uint64 sample_id        # The frame's id, as in Feature. Use it to label or teach this frame.
string camera           # Full name of the extractor node that saw it.
string label            # The object's name, smoothed over recent frames. Empty when unknown.
string frame_label      # The same for this frame alone.
string best_label       # The best name for this frame, with no threshold. Empty if none is known.
bool novel              # This frame is neither a known object nor ignored background.
bool ignored            # This is background that an operator chose to ignore. The label is empty.
float32 score           # Higher is more familiar. Its scale depends on the readout.
float32 confidence      # How sure the learner is of best_label, from 0 to 1.
float32 similarity      # Cosine similarity of the nearest prototype.
int64 prototype         # Id of the winning prototype, or -1 if none fired.
