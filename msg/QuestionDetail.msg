# What an open question holds beyond its NovelConcept.

uint64 id           # The id of its NovelConcept.
uint64 picture      # Id of its largest picture for get_picture, or 0.
float64[4] box      # The object in that picture: left, top, right, bottom, as shares.
uint64[] tracks     # The tracks that its views came from.
float32 usefulness  # Higher is more worth answering.
