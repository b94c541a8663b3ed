# One act of teaching, which can be dropped or moved to another name.

uint64 id                     # Stays valid across restarts, and is never used twice.
string name                   # The object's name. Empty if ignored is set.
bool ignored                  # It teaches background.
builtin_interfaces/Time time  # Wall-clock time at which it was taught.
string source                 # Where it came from, such as teach, answer or label.
uint32 views                  # Number of feature vectors that it keeps.
uint64 thumbnail              # Id of a small picture of the object for get_picture, or 0.
uint64 picture                # Id of its largest picture for get_picture, or 0.
float64[4] box                # The object in that picture: left, top, right, bottom, as shares.
bool inherited                # It stands for all that the object was taught without lessons.
