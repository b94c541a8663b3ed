# Where a camera's next search should spend its time. The learner answers each frame with one.

string camera      # Full name of the extractor node.
uint64 frame       # The frame that this answers.
uint64[] settled   # The latest samples of tracks that need no new crop while they look the same,
uint64[] doubtful  # and of those that deserve another look, even if the search misses them.
