"""A module for each page of the reference, whose `page` yields the paragraphs; and one that follows the tutorial."""
