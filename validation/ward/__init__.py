"""What matters on a ward: alarms, outages and the consequences of errors."""
