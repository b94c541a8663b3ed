# The truth about objects in one camera frame. Each box becomes a lesson, and gets one Update.

std_msgs/Header header  # The image's header. It finds the frame.
NamedBox[] boxes        # Other objects in the frame may go without a label.
bool test               # The frame is for scoring only. Nothing is learned, and no Update comes.
uint32 step             # Index of the object or shot in the protocol that the frame belongs to.
