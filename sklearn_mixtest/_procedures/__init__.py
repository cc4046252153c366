"""The test procedures, as plain objects, and the driver that runs them."""
