"""The data sets that the book uses, and the reader for your own files."""
