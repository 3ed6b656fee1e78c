"""A site's Grafana dashboards and alert rules."""
