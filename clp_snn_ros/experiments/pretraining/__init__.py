"""Makes the two small files in `scene/models`, from public photographs. Users never run this."""
