"""One module for each page of the reference. Its `page` yields the paragraphs."""
