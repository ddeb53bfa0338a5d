"""The one place that reads cells, from CSV files and workbooks as people save them."""
