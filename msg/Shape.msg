# The outline of one tracked object and, with depth, the upright box that it fills.

uint64 track_id             # As in Detection.
uint64 sample_id            # The same.
string label                # The same.
float32 confidence          # The same.
float64[4] box              # The same.
float32[] outline           # A polygon as x, y, x, y and so on, in shares of the box.
bool has_size               # False without depth on the object. What follows is then empty.
geometry_msgs/Pose pose     # Its centre in the image's frame. x is along its length, and z is up.
geometry_msgs/Vector3 size  # Length, width and height, in metres.
float32 quality             # How well this view shows the object's extent, from 0 to 1.
uint8[] picture             # A small JPEG, if the camera's pose is known.
