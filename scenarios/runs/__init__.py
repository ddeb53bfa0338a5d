"""Running a study window by window, into a folder from which it can be resumed."""
