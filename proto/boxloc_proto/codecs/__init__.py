"""One codec a method: between its messages and the payload of a frame."""
