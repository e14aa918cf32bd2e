"""The formats that store whole arrays and images."""
