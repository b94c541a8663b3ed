# One labelled object in a picture.

string label    # The object's name.
float64[4] box  # Left, top, right, bottom, in pixels.
