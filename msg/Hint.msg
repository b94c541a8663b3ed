# Something in the memory that may be a mistake.

string kind    # stray: a lesson is unlike the rest of its object. twins: two names look alike.
uint64 lesson  # The stray lesson, or 0.
string name    # The lesson's object, or the first of the twins.
string other   # The object that the lesson resembles, if any, or the second of the twins.
string text    # The hint in words.
