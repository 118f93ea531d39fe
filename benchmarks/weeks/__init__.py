"""Eight weeks of a shop floor, run by routesel and by simple dispatch rules."""
