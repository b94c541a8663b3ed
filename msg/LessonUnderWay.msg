# A lesson that is watching a camera now.

string camera         # Full name of the extractor node. Empty until the first frame tells which.
string name           # The name that is being taught.
string operator_name  # As in the goal. Empty for the teach action.
float32 duration      # Seconds in all.
float32 progress      # Share of that time which has passed, from 0 to 1.
uint64 track_id       # The object that is being followed, or 0.
