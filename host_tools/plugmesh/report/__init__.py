"""Self-contained HTML reports, and the charts that commands share."""
