# The truth about one camera frame, from a bag or from the robot's own nodes.

std_msgs/Header header  # The image's header. It finds the frame if sample_id is 0.
uint64 sample_id        # The frame's id, from its Prediction, or 0.
string label            # The object's name. Empty: learn from the frame unsupervised.
bool test               # The frame is for scoring only, and is never learned from.
uint32 step             # Index of the class or shot in the protocol that the frame belongs to.
