"""The report for the customer: one HTML file that can be read, checked and printed."""
