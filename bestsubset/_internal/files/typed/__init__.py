"""Formats that store typed columns: Parquet, and the files of Stata, SPSS, SAS and R."""
