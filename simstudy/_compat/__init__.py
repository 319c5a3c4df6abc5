"""Every use of another library's private parts.

A release of that library may change such a part without notice. So each module here tries its
part at first use, and takes a slower public way to the same numbers if the trial fails.
"""
