"""The steps from one switch state to another, and the sheet that lists them."""
