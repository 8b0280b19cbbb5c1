"""From a TABLE to a model of mortality."""
