"""Tables, comparisons, figures and reports, made from results without simulating anything."""
