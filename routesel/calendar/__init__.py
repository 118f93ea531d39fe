"""The plant's periods and its machines' hours: all that is known of working time outside the kernels."""

from routesel.calendar.hours import Hours
from routesel.calendar.periods import Period, nearest_period
from routesel.calendar.plant import Calendar

__all__ = ["Calendar", "Hours", "Period", "nearest_period"]
