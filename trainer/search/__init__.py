"""The search for the best model within a budget. It is handed a `Pricer`, and so knows no compiler."""
