"""How `routesel serve` answers events: how soon, and how surely."""
