# One object in one camera frame.

string label                  # The object's name, smoothed along its track. Empty when unknown.
string best_label             # The best name, with no threshold. Empty if none is known.
float32 confidence            # How sure the learner is of best_label, from 0 to 1.
float32 objectness            # How much the box looks like one whole object, named or not.
uint64 track_id               # Stays the same while the object is in view. Never 0.
uint64 sample_id              # The latest crop of the object. Use it to label or teach this box.
float64[4] box                # Left, top, right, bottom, in pixels.
bool picked                   # An operator pointed it out.
bool has_position             # False without a depth image, or where that has a hole.
geometry_msgs/Point position  # Metres, in the image's frame: x right, y down, z forward.
string detector_id            # The id that the robot's own detector gave the box, if any.
