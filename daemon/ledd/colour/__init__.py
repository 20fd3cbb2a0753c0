"""Two names that api/reports.py and storage/claims.py still import from here."""
