"""Exercises and quick questions, as the site, the notebooks and assignments set them."""
