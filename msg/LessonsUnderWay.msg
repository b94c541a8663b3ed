# Latched. Published when a timed lesson begins, makes progress or ends.

LessonUnderWay[] lessons  # At most one for each camera.
