# The memory's changes and the state of its lessons. Latched, and published again when it changes.

Change[] changes             # Oldest first.
uint64 undo                  # Id of the change that undo would take back, or 0.
uint64 redo                  # Id of the change that redo would make again, or 0.
uint64 version               # Differs whenever list_lessons would answer differently.
uint32 lessons               # Number of lessons.
uint32 ignored               # Number of those that teach background.
ForgottenObject[] forgotten  # What can still be brought back, or erased.
QuestionDetail[] questions   # All open questions, oldest first.
uint64 lapsed_questions      # Number of questions that ever gave way to others, unanswered.
string backbone              # Identity of the features. Empty until the first have come.
bool keeps_pictures          # Whether new lessons keep their pictures.
