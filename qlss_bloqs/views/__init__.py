"""Call graphs, tables, plots, reports and exports."""
