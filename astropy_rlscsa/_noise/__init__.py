"""The noise of each series: gaps, outliers, weights and the continuum."""
