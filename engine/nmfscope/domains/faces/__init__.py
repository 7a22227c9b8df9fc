"""Sets of images: pixels x images. One photo: colours x pixels."""
