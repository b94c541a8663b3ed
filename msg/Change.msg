# One entry of the history.

uint64 id                     # The revision to give to undo, redo or take_back.
builtin_interfaces/Time time  # Wall-clock time of the change. Zero if it is not known.
string description            # The change in words.
bool undone                   # It was taken back, and redo can make it again.
