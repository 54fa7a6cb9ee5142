"""The pictures of an analysis, which the command saves and the page's form shows."""
