"""The demo: sample photographs, the user's own objects, and what is told about them."""
