"""What is doubted in positions that are valued: `position_issues` and `reconciliation`."""
