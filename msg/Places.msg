# The map of objects.

std_msgs/Header header  # The map frame, and the time of sending.
Place[] places          # The likeliest first. Those that are gone come last.
