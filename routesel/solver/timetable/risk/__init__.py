"""Process times that vary: what they do to a timetable, and the search for one that stands up to them."""
