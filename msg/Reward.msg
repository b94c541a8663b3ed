# The supervisor's verdict on one prediction: the third factor of the learning rule.

std_msgs/Header header  # The image's header, unchanged.
uint64 sample_id        # The frame that this is about.
string label            # The true name. Empty: learn unsupervised, or with a value of -1 unlearn.
bool test               # The frame is for scoring only, and is never learned from.
int8 value              # +1 if the frame's best_label was right, -1 if wrong, 0 if nobody knows.
                        # Given a label, the learner judges by that instead.
