"""Tables, tracking data messages and figures."""
