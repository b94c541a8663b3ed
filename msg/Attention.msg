# Where a camera's next search should spend its time. The learner answers each frame with one.

string camera      # Full name of the extractor node.
uint64 frame       # The frame that this answers.
bool smoothed      # False if each search is to stand by itself. Then the lists are empty.
uint64[] tracked   # The latest sample of each track.
uint64[] settled   # Those of them that need no new crop while they look the same,
uint64[] doubtful  # and those whose name is in doubt, which deserve a closer look.
