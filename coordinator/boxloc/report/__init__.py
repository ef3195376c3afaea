"""The page that shows a run: saved as report.html, and served as the live map."""
