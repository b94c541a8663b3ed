"""The teleoperator's web page and its server."""
