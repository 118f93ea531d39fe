"""Kernels for a timetable with people, tools and material. They are built on those of `timetable`."""
