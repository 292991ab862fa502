"""Series of numbers from typed files, spreadsheets and Linkcal's own CSV files."""
