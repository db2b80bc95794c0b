"""CSV and its relatives: `columns` knows the names, `cells` the layout, `values` the spellings."""
