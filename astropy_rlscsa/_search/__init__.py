"""The search: one model of all the series, and the verdict on each of its peaks."""
