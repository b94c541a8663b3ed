# Where one real thing is, or was.

uint64 id                           # Stays the same for as long as the entry lasts. Never 0.
string label                        # The object's name.
geometry_msgs/Point position        # Its centre in the map frame.
geometry_msgs/Vector3 size          # Length, width and height, in metres.
float64 yaw                         # From the map's x axis to its length, in radians.
geometry_msgs/Point seen_from       # Where the camera was when it last saw the thing.
float32 confidence                  # That it is there, from 0 to 1.
builtin_interfaces/Time first_seen  # The stamp of the first image that showed it here,
builtin_interfaces/Time last_seen   # and of the last.
bool gone                           # The place has since been seen empty,
builtin_interfaces/Time missed      # first at this time.
uint64 picture_id                   # Changes whenever the picture does. 0 if there is none.
uint8[] picture                     # A small JPEG, if one was asked for.
