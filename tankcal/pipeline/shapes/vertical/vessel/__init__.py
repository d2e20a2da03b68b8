"""A vertical vessel whose bottom is deep, or whose table runs up into its top head."""
