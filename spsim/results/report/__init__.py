"""Makes tables, comparisons, figures and reports from results, without simulating anything."""
