"""Say why the readings have changed: weigh every cause at every place."""
