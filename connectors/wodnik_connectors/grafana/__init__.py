"""Grafana: its documents, its HTTP API and its provisioning files."""
