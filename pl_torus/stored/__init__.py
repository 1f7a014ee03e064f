"""What users keep: text and CSV files as editors and spreadsheets save them, and pickles."""
