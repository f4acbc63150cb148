"""From a dataset of results to statistics, plots, a report and exports."""
