"""Results as a table, CSV, JSON, Parquet or an Excel workbook."""
