# What the learner did with one reward.

std_msgs/Header header  # The image's header, unchanged.
uint64 sample_id        # The frame that the reward was about.
string outcome          # allocated, recycled, rewarded, punished, named, kept, full or skipped.
int64 prototype         # Id of the prototype concerned, or -1.
string recycled_from    # The name that gave up a prototype, if one did.
string reason           # Why the reward was skipped, if it was.
uint32 prototypes       # Number of prototypes now allocated.
