# The named and the picked objects of one camera frame. One comes after each search.

std_msgs/Header header          # The image's header, unchanged.
uint64 frame                    # As in Detections.
string camera                   # Full name of the extractor node that saw it.
Shape[] shapes                  # In the order of the detections.

string map_frame                # Empty without depth or the camera's pose, and so is what follows.
geometry_msgs/Pose camera_pose  # Of the image's frame, in the map.
sensor_msgs/Image clearance     # How far the view is clear: a coarse depth image, in 16UC1.
float64[9] camera_matrix        # In the pixels of the clearance.
