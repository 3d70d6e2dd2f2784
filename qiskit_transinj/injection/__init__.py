"""The injection protocols, as recipes and as circuits."""
