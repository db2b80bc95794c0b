"""CSV and its relatives: `columns` has the names, `cells` the layout, `values` and `dates` the spellings."""
