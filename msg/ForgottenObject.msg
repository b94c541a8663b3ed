# An object that is no longer known, and whose lessons are still in the file.

string name                   # The name that it had.
builtin_interfaces/Time time  # Wall-clock time at which its last lesson went.
uint32 lessons                # Number of lessons that erase would remove.
uint64 thumbnail              # Id of a picture for get_picture, or 0.
uint64 revision               # The change that take_back brings it back with.
