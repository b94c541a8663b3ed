# A question to the operator: what is this?

std_msgs/Header header                 # Header of the image in the thumbnail.
uint64 id                              # Answer with this id. It stays valid across restarts.
string camera                          # Full name of the extractor node that saw the object.
sensor_msgs/CompressedImage thumbnail  # The sharpest view at the time of asking, as JPEG.
string best_label                      # The most similar known object. May be empty.
uint32 sightings                       # Number of separate times that the object was in view.
builtin_interfaces/Time asked          # Wall-clock time at which the question was raised.
