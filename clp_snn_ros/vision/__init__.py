"""From camera frames to feature vectors."""
